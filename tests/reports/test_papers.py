"""The experiments that ship, against the papers. Nothing is computed."""

import re
from collections import Counter, defaultdict
from functools import cache

import numpy as np
import pytest

from varexp.reports.check import check_outputs
from varexp.reports.formula import names_in
from varexp.reports.papers.claims import check_claim
from varexp.reports.papers.published import published_cells
from varexp.reports.papers.schema import ClaimSpec
from varexp.reports.papers.verdicts import map_cells
from varexp.reports.readme import shown_items
from varexp.reports.schema import parse
from varexp.reports.section import Section
from varexp.runs.config.library import Library
from varexp.runs.config.resolver import Resolver
from varexp.runs.planner import Planner
from varexp.runs.planning.experiment import PAPERS, experiment_files, find_experiments, load_experiment
from varexp.runs.store.results import plan_results

# Those that show a computed result.
ITEMS = {
    "komander": (["1a", "1b", "1c", "1d"], range(1, 8)),
    "bredies": ([], range(1, 13)),
    "langer": (range(1, 8), range(1, 17)),
    "bentbib": (["6.1", "6.2", "6.3"], ["5.1", "5.2", "5.3", "5.4", "6.1", "6.2", "6.3"]),
}


@cache
def plan_of(name):
    return Planner(Resolver(Library([])), 100_000).plan(load_experiment(experiment_files()[name], name), False)


@pytest.mark.parametrize("paper", PAPERS)
def test_every_published_cell_is_mapped_once_and_the_paper_has_claims(paper, store):
    mapped, claims = Counter(), 0
    for experiment in find_experiments(paper):
        results = plan_results(store, plan_of(experiment.name))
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


AGAINST = {"fails", "not reproduced", "disagrees on a stand-in"}
NOT_COMPARABLE = {"komander/table1d": 2, "bredies/fig4": 1, "bredies/fig9": 1, "langer/table4": 1, "langer/table5": 1}
"""How many claims each experiment declares so. A new one takes a claim out of the counts, and must be added here."""
ON_SHARED_DATA = ("beyond/measured", "beyond/patches", "beyond/patches_measured")
"""These can't be planned without their files."""


def invent_outcomes(runs, columns, rng):
    """Any numbers at all for `columns`. Runs that differ only in their seed get the same ones."""
    offset, scale = rng.integers(2), 10 ** rng.uniform(-6, 4)
    numbers = defaultdict(lambda: offset + scale * 10 ** rng.uniform(-2, 2))
    for run in runs:
        setting = repr([item for item in run.cell.labels.items() if item[0] != "seed"])
        run.values = {"status": "converged"} | {name: numbers[setting, name] for name in columns}


@pytest.mark.parametrize(
    "name", [name for name, path in experiment_files().items() if "\nclaims:" in path.read_text("utf-8")]
)
def test_numbers_beyond_any_bound_of_a_claim_count_against_it(name, store, request, monkeypatch):
    if name in ON_SHARED_DATA:
        monkeypatch.setenv("VAREXP_DATA", str(request.getfixturevalue("shared_data") / "real"))
    section, rng = Section(plan_results(store, plan_of(name))), np.random.default_rng(0)
    assert sum(not claim.is_comparable for claim in section.claim_specs) == NOT_COMPARABLE.get(name, 0)

    def verdict(claim):
        return check_claim(section.runs, claim, name, section.paper, quick=False).verdict

    for claim in section.claim_specs:
        columns = [column for value in (claim.value, *claim.also) for column in names_in(value.value)]
        for bound, other in (("at_least", "at_most"), ("at_most", "at_least")):
            if getattr(claim, bound) is None:
                continue
            arithmetic = claim.model_copy(update={other: None, "otherwise": None, "comparable": True, "evidence": []})
            for _ in range(100):
                invent_outcomes(section.runs, columns, rng)
                if verdict(arithmetic) == "fails":
                    break
            else:
                pytest.fail(f"No numbers break {bound} of: {claim.text}")
            assert verdict(claim) in (AGAINST if claim.is_comparable else {"not comparable"}), claim.text


def quoted_claims(paper):
    claims = (parse(ClaimSpec, entry) for experiment in find_experiments(paper) for entry in experiment.claims)
    return [claim for claim in claims if claim.quote]


@pytest.mark.parametrize("paper", PAPERS)
def test_a_quoted_claim_gives_its_place_and_cannot_fail_by_accident(paper):
    claims = quoted_claims(paper)
    assert len(claims) >= 4 and all(claim.place and claim.is_guarded for claim in claims)
    two_sided = [claim for claim in claims if claim.at_least is not None and claim.at_most is not None]
    assert all(claim.share for claim in two_sided), "One figure for all cases would hide those on the other side."


@pytest.mark.parametrize("paper", PAPERS)
def test_the_quotes_are_the_papers_words(paper, shared_data):
    def letters(text):
        return re.sub(r"\\[a-zA-Z]+|[^a-zA-Z0-9]", "", text)

    if not (path := shared_data.parent / "papers" / f"{paper}.txt").exists():
        pytest.skip("needs the papers' texts in papers/, beside VAREXP_TEST_DATA")
    text = letters(path.read_text(encoding="utf-8"))
    parts = [part for claim in quoted_claims(paper) for part in claim.quote.split("…")]
    assert [part for part in parts if letters(part) not in text] == []
