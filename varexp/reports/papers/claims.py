"""A paper's conclusions, as checks on stored runs."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varexp.reports.formula import names_in
from varexp.reports.labels import format_number, key_label, value_label
from varexp.reports.papers.published import Publication
from varexp.reports.papers.schema import ClaimSpec
from varexp.reports.papers.verdicts import UNEXPLAINED
from varexp.reports.schema import Value
from varexp.reports.selection import Group, ReportedRun
from varexp.reports.statistics import Statistic, marks_in_words, marks_of, measure

VERDICTS = {
    "holds": "Our runs agree, on the paper's own images.",
    "fails": "They disagree, on the paper's image and settings, by more than the noise draws vary, and we know why.",
    "not reproduced": "They disagree, on the paper's own images, but not on ground firm enough to say that it fails.",
    "agrees on a stand-in": "They agree, on another image than the paper's.",
    "disagrees on a stand-in": "They disagree, on another image than the paper's.",
    "not comparable": "Our cost of an iteration, or a method that we rebuilt, would decide it. Neither outcome counts.",
    "missing": "A run is not in the store, or lacks the value.",
}
_REDUCTIONS = {"mean": "the mean", "median": "the median", "min": "the smallest", "max": "the largest"}


class Claim(NamedTuple):
    experiment: str
    claim: str
    measure: str
    measured: str
    required: str
    verdict: str
    note: str
    quote: str = ""
    place: str = ""
    reason: str = ""
    """Why the verdict isn't `holds`."""


class _Cases(NamedTuple):
    """A value in each group of a claim's `by`."""

    measurements: list[Statistic]
    figures: list[float]
    """Empty if a run is missing, or lacks the value."""

    @property
    def runs(self) -> list[ReportedRun]:
        return [run for each in self.measurements for run in each.runs]

    @property
    def spread(self) -> float | None:
        """The largest standard deviation between the draws of a case. None if no case has two."""
        return max((each.spread for each in self.measurements if each.spread is not None), default=None)


def check_claim(
    runs: Sequence[ReportedRun], spec: ClaimSpec, experiment: str, paper: Publication, *, quick: bool
) -> Claim:
    cases = _judged_cases(runs, spec)
    marks = marks_of(cases.runs)
    notes = marks_in_words(marks)
    if cases.figures:
        measured = _measured(spec, cases.figures)
        verdict, reason = _verdict(spec, cases, paper, quick)
        evidence = [_evidence(runs, spec, value) for value in (*spec.also, *spec.evidence)]
        notes = [*_describe(spec, cases, paper), *notes, *evidence]
    else:
        measured, verdict, reason = "", "missing", ""
        notes += ["A run did not record the value, or never reached it."] * ("?" not in marks)
    note = " ".join(filter(None, [*notes, spec.note.strip()]))
    words = (spec.quote.strip(), spec.place.strip(), reason)
    figures = (_measure(spec, cases), measured, _required(spec, len(cases.figures)))
    return Claim(experiment, spec.text.strip(), *figures, verdict, note, *words)


def _judged_cases(runs: Sequence[ReportedRun], spec: ClaimSpec) -> _Cases:
    """The cases of `value` and `also`. An accuracy that a run never reached can count against a claim, never for it."""
    values = (spec.value, *spec.also)

    def cases_of(runs: Sequence[ReportedRun]) -> _Cases:
        parts = [part for value in values if (part := _cases(runs, spec, value)).measurements]
        figures = [figure for part in parts for figure in part.figures] * all(part.figures for part in parts)
        return _Cases([each for part in parts for each in part.measurements], figures)

    if (cases := cases_of(runs)).figures:
        return cases
    names = (name for value in values for name in names_in(value.value))
    never = {name: math.inf for name in names if name.startswith(("iterations_to_", "seconds_to_"))}
    endless = [copy.copy(run) for run in runs]
    for run in endless:
        if run.values and run.values["status"] != "converged":
            run.values = never | run.values
    worst = cases_of(endless)
    return worst if worst.figures and not np.isnan(worst.figures).any() and not _agrees(spec, worst.figures) else cases


def _cases(runs: Sequence[ReportedRun], spec: ClaimSpec, value: Value) -> _Cases:
    found = measure(runs, spec, value, [*spec.by, *spec.across], between_seeds=True)
    groups: dict[Group, list[float]] = {}
    for values, each in found.items():
        if each.mean is None or "?" in each.marks:
            return _Cases(list(found.values()), [])
        groups.setdefault(values[: len(spec.by)], []).append(each.mean)
    return _Cases(
        list(found.values()), [float(np.ptp(means)) if spec.across else means[0] for means in groups.values()]
    )


def _meets(spec: ClaimSpec, figure: float, slack: float = 0.0) -> bool:
    high_enough = spec.at_least is None or figure >= spec.at_least - slack
    return high_enough and (spec.at_most is None or figure <= spec.at_most + slack)


def _agrees(spec: ClaimSpec, figures: Sequence[float], slack: float = 0.0) -> bool:
    if spec.share:
        return sum(_meets(spec, figure, slack) for figure in figures) >= spec.share * len(figures)
    return _meets(spec, getattr(np, spec.reduce)(figures), slack)


def _verdict(spec: ClaimSpec, cases: _Cases, paper: Publication, quick: bool) -> tuple[str, str]:
    """The verdict, and the reason for it unless the runs agree."""
    reason, marks = spec.reason.strip(), marks_of(cases.runs)
    # Whether the claim can be judged is settled before its figures are looked at.
    if spec.is_guarded and quick:
        return "not comparable", "These are quick runs on small images."
    if spec.is_guarded and "i" in marks:
        return "not comparable", "An image that the experiment asks for wasn't available."
    if not spec.is_comparable:
        return "not comparable", reason
    on_stand_in = spec.is_guarded and paper.stand_ins(cases.runs)

    if _agrees(spec, cases.figures):
        if "d" in marks:
            return "not comparable", "A run diverged, so its figures support nothing."
        return "agrees on a stand-in" if on_stand_in else "holds", ""
    if on_stand_in:
        return "disagrees on a stand-in", reason
    if spec.otherwise == "not reproduced":
        return "not reproduced", reason or UNEXPLAINED
    if spec.is_guarded and cases.spread is None:
        return "not reproduced", "The runs disagree, but one draw of the noise can't show that others would."
    if spec.is_guarded and _agrees(spec, cases.figures, slack=2 * (cases.spread or 0)):
        return "not reproduced", "The runs disagree by less than two standard deviations between draws of the noise."
    return "fails", reason


def _measure(spec: ClaimSpec, cases: _Cases) -> str:
    words = value_label(spec.value, {})
    if spec.across and spec.value.label is None:
        words += f", range across {', '.join(key_label(key, {}) for key in spec.across)}"
    if spec.share or len(cases.figures) < 2:
        return words
    return f"{words}, {_REDUCTIONS[spec.reduce]} of {len(cases.figures)} cases"


def _measured(spec: ClaimSpec, figures: Sequence[float]) -> str:
    if spec.share:
        return _range(figures, spec.value)
    return format_number(float(getattr(np, spec.reduce)(figures)), spec.value)


def _required(spec: ClaimSpec, count: int) -> str:
    if spec.at_least is not None and spec.at_most is not None:
        bounds = f"from {spec.at_least:g} to {spec.at_most:g}"
    else:
        bounds = f"at most {spec.at_most:g}" if spec.at_least is None else f"at least {spec.at_least:g}"
    if not spec.share or count < 2:
        return bounds
    wanted = "every case" if spec.share == 1 else f"at least {math.ceil(spec.share * count)} of {count} cases"
    return f"{bounds}, in {wanted}"


def _describe(spec: ClaimSpec, cases: _Cases, paper: Publication) -> list[str]:
    notes = []
    if len(cases.figures) > 1:
        met = sum(_meets(spec, figure) for figure in cases.figures)
        tally = f", and {met} of the {len(cases.figures)} meet the requirement" if spec.is_guarded else ""
        spanned = f"The cases run from {_range(cases.figures, spec.value)}{tally}."
        notes.append(f"The requirement is met in {met} of the {len(cases.figures)} cases." if spec.share else spanned)
    if spec.is_guarded and cases.spread is not None and not spec.across:
        notes.append(f"The standard deviation between draws is at most {cases.spread:.2g}.")
    if spec.is_guarded and (others := paper.stand_ins(cases.runs)):
        names = dict.fromkeys(name.partition(" (")[0] for name in others)
        notes.append(f"Images that aren't known to be the paper's own: {', '.join(names)}.")
    return notes


def _evidence(runs: Sequence[ReportedRun], spec: ClaimSpec, value: Value) -> str:
    cases = _cases(runs, spec, value)
    if not cases.measurements:  # A quick sweep need not have its runs.
        return ""
    return f"{value_label(value, {})}: {_range(cases.figures, value) if cases.figures else 'not measured'}."


def _range(figures: Sequence[float], value: Value) -> str:
    return " to ".join(dict.fromkeys(format_number(end, value) for end in (min(figures), max(figures))))
