"""report.html, which needs no other file, no script and no network.

The store keeps each experiment's chapter, so that the page covers all experiments without drawing them again.
"""

import base64
import dataclasses
import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import yaml

import varexp
from varexp.reports.findings import count_verdicts
from varexp.reports.papers import claims
from varexp.reports.papers.verdicts import VERDICTS
from varexp.reports.readme import shown_items
from varexp.reports.section import Section, build_section
from varexp.reports.statistics import marks_in_words, marks_of
from varexp.runs.planning.experiment import Experiment
from varexp.runs.store import Store
from varexp.runs.store.results import stored_plans, stored_results

_FOLDER = Path(__file__).with_name("templates")


@dataclass(frozen=True)
class Chapter:
    """One experiment's part of the page, and what the summary says of it, in plain values that JSON can hold."""

    name: str
    title: str
    shows: list[str]
    html: str
    warning: str
    states: dict[str, str]
    """A hash of each run's config → how the run ended. Experiments may share runs."""
    verdicts: list[Sequence[str]]
    """The paper and the verdict of each published cell."""
    claims: list[dict[str, str]]


def as_chapter(section: Section) -> Chapter:
    experiment = section.experiment
    absent = f"{len(section.absent)} of {len(section.runs)} runs are missing, failed or stale. Its section lists them."
    stale = sum(run.cell.state == "stale" for run in section.runs if run.values)
    used = f"{stale} of {len(section.runs)} runs are stale, and are used all the same. Their numbers have the mark x."
    return Chapter(
        name=experiment.name,
        title=experiment.title,
        shows=shown_items(experiment),
        html=_template("chapter").render(
            section=section, quick=section.quick, remarks=_remarks, provenance=_provenance
        ),
        warning=" ".join([absent] * bool(section.absent) + [used] * bool(stale) + section.errors),
        states={_hash(run.identity): run.values["status"] if run.values else run.cell.state for run in section.runs},
        verdicts=[(each.cell.paper, each.verdict) for each in section.verdicts],
        claims=[claim._asdict() for claim in section.claims],
    )


def page_text(chapters: Sequence[Chapter], not_started: Sequence[Experiment], *, quick: bool) -> str:
    states = {run: state for chapter in reversed(chapters) for run, state in chapter.states.items()}
    verdicts = [(paper, verdict) for chapter in chapters for paper, verdict in chapter.verdicts]
    return _template("page").render(
        chapters=chapters,
        not_started=not_started,
        quick=quick,
        states=Counter(states.values()),
        verdict_meanings=VERDICTS,
        claim_meanings=claims.VERDICTS,
        verdict_counts=count_verdicts(verdicts, VERDICTS),
        claims=[claim for chapter in chapters for claim in chapter.claims],
    )


@cache
def edition() -> str:
    """Changes whenever a chapter that was made earlier may no longer fit the page."""
    return _hash(varexp.__version__ + "".join(path.read_text("utf-8") for path in sorted(_FOLDER.glob("*.jinja"))))


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment.from_string((_FOLDER / f"{name}.html.jinja").read_text("utf-8"))


def _remarks(section: Section) -> str:
    return " ".join(marks_in_words(marks_of(section.runs)))


def _provenance(section: Section) -> dict[str, str]:
    """Heading → YAML."""
    plan = {key: getattr(section.experiment, key) for key in ("base", "sweep", "exclude", *["quick"] * section.quick)}
    parts: dict[str, Any] = {"Sweep": {key: value for key, value in plan.items() if value}}
    if section.runs:
        parts["Resolved config of the first run"] = section.runs[0].cell.config
    if record := next((run.cell.record for run in section.runs if run.cell.record), None):
        parts["Versions"] = record.versions
    style: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "default_flow_style": None, "width": 110}
    return {heading: yaml.safe_dump(part, **style) for heading, part in parts.items()}


def all_chapters(store: Store, sections: Sequence[Section], *, quick: bool) -> list[Chapter]:
    """The chapters of `sections`, and then those of the store's other experiments, as they were last reported."""
    started = {plan.name: plan.started for plan in reversed(stored_plans(store)) if plan.quick == quick}
    chapters = {}
    for section in sections:
        name = section.experiment.name
        chapters[name] = _keep(store, section, started.get(name))
    others = {name: _kept(store, name, quick, time) for name, time in started.items() if name not in chapters}
    # The trials behind an experiment's tuned weights are reported only on request.
    lacking = {name for name, chapter in others.items() if chapter is None} - {f"{name}-tuning" for name in started}
    for results in stored_results(store, quick=quick, names=lacking) if lacking else ():
        name = results.experiment.name
        others[name] = _keep(store, build_section(results), started[name])
    return [*chapters.values(), *filter(None, others.values())]


def _keep(store: Store, section: Section, started: float | None) -> Chapter:
    """A chapter holds until its experiment is started again."""
    chapter = as_chapter(section)
    path = _path(store, chapter.name, section.quick)
    try:
        path.parent.mkdir(exist_ok=True)
    except OSError as error:
        raise store.unwritable(error) from None
    with store.writing(path) as file:
        file.write(json.dumps({f"{edition()} {started}": dataclasses.asdict(chapter)}).encode())
    return chapter


def _kept(store: Store, name: str, quick: bool, started: float) -> Chapter | None:
    try:
        return Chapter(**json.loads(_path(store, name, quick).read_bytes())[f"{edition()} {started}"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _path(store: Store, name: str, quick: bool) -> Path:
    return store.folder / "chapters" / f"{hashlib.sha256(name.encode()).hexdigest()[:16]}{'-quick' * quick}.json"
