"""The experiments that ship, against the papers. Nothing is computed."""

import re
from collections import Counter

import pytest

from varexp.reports.check import check_outputs
from varexp.reports.papers.published import published_cells
from varexp.reports.papers.schema import ClaimSpec
from varexp.reports.papers.verdicts import map_cells
from varexp.reports.readme import shown_items
from varexp.reports.schema import parse
from varexp.reports.section import Section
from varexp.runs.config.library import Library
from varexp.runs.config.resolver import Resolver
from varexp.runs.planner import Planner
from varexp.runs.planning.experiment import PAPERS, find_experiments
from varexp.runs.store.results import plan_results

# Those that show a computed result.
ITEMS = {
    "komander": (["1a", "1b", "1c", "1d"], range(1, 8)),
    "bredies": ([], range(1, 13)),
    "langer": (range(1, 8), range(1, 17)),
    "bentbib": (["6.1", "6.2", "6.3"], ["5.1", "5.2", "5.3", "5.4", "6.1", "6.2", "6.3"]),
}


@pytest.mark.parametrize("paper", PAPERS)
def test_every_published_cell_is_mapped_once_and_the_paper_has_claims(paper, store):
    planner = Planner(Resolver(Library([])), 100_000)
    mapped, claims = Counter(), 0
    for experiment in find_experiments(paper):
        results = plan_results(store, planner.plan(experiment, False))
        check_outputs(results)
        section = Section(results)
        claims += len(section.claim_specs)
        mapped.update(cell for entry in section.published for cell in map_cells(section.runs, entry, section.paper))
    assert mapped == Counter(cell for cell in published_cells() if cell.paper == paper)
    assert claims >= 4


@pytest.mark.parametrize("paper", PAPERS)
def test_every_table_and_figure_has_an_experiment(paper):
    shown = {item for experiment in find_experiments(paper) for item in shown_items(experiment)}
    shown |= {re.sub(r"[a-z]$", "", item) for item in shown}
    tables, figures = ITEMS[paper]
    assert shown >= {f"Table {number}" for number in tables} | {f"Fig. {number}" for number in figures}


def quoted_claims(paper):
    claims = (parse(ClaimSpec, entry) for experiment in find_experiments(paper) for entry in experiment.claims)
    return [claim for claim in claims if claim.quote]


@pytest.mark.parametrize("paper", PAPERS)
def test_a_quoted_claim_gives_its_place_and_cannot_fail_by_accident(paper):
    claims = quoted_claims(paper)
    assert len(claims) >= 4 and all(claim.place and claim.is_guarded for claim in claims)


@pytest.mark.parametrize("paper", PAPERS)
def test_the_quotes_are_the_papers_words(paper, shared_data):
    def letters(text):
        return re.sub(r"\\[a-zA-Z]+|[^a-zA-Z0-9]", "", text)

    if not (path := shared_data.parent / "papers" / f"{paper}.txt").exists():
        pytest.skip("needs the papers' texts in papers/, beside VAREXP_TEST_DATA")
    text = letters(path.read_text(encoding="utf-8"))
    parts = [part for claim in quoted_claims(paper) for part in claim.quote.split("…")]
    assert [part for part in parts if letters(part) not in text] == []
