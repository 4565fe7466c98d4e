"""A paper's conclusions, as checks on stored runs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varexp.reports.labels import format_number, key_label, value_label
from varexp.reports.papers.published import Publication
from varexp.reports.papers.schema import ClaimSpec
from varexp.reports.papers.verdicts import UNEXPLAINED
from varexp.reports.schema import Value
from varexp.reports.selection import Group, ReportedRun
from varexp.reports.statistics import Statistic, marks_in_words, marks_of, measure

VERDICTS = {
    "holds": "Our runs agree.",
    "fails": "They disagree, on the paper's image and settings, by more than the noise draws vary, and we know why.",
    "not reproduced": "They disagree, and the paper leaves open something that decides it.",
    "not comparable": "Our hardware, our cost of an iteration, another image or a method that we rebuilt decides it.",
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
    cases = _cases(runs, spec, spec.value)
    marks = marks_of(cases.runs)
    notes = marks_in_words(marks)
    if cases.figures:
        figure = float(getattr(np, spec.reduce)(cases.figures))
        measured = format_number(figure, spec.value)
        verdict, reason = _verdict(spec, figure, cases, paper, quick)
        evidence = [_evidence(runs, spec, value) for value in spec.evidence]
        notes = [*_describe(spec, cases, paper), *notes, *evidence]
    else:
        measured, verdict, reason = "", "missing", ""
        notes += ["A run did not record the value, or never reached it."] * ("?" not in marks)
    note = " ".join(filter(None, [*notes, spec.note.strip()]))
    words = (spec.quote.strip(), spec.place.strip(), reason)
    return Claim(experiment, spec.text.strip(), _measure(spec, cases), measured, _bounds(spec), verdict, note, *words)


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


def _verdict(spec: ClaimSpec, figure: float, cases: _Cases, paper: Publication, quick: bool) -> tuple[str, str]:
    """The verdict, and the reason for any but `holds`."""
    reason = spec.reason.strip()
    if "d" in marks_of(cases.runs) and _meets(spec, figure):
        return "not comparable", "A run diverged, so its figures support nothing."
    if not spec.is_guarded:
        return ("holds", "") if _meets(spec, figure) else ("fails", reason)
    if quick:
        return "not comparable", "These are quick runs on small images."
    if "i" in marks_of(cases.runs):
        return "not comparable", "An image that the experiment asks for wasn't available."
    if spec.otherwise is None:
        return "not comparable", reason
    if _meets(spec, figure):
        return "holds", ""
    if spec.otherwise != "fails":
        return spec.otherwise, reason or UNEXPLAINED
    if paper.stand_ins(cases.runs):
        return "not comparable", "The runs disagree, but not on the paper's own images alone."
    if cases.spread is None:
        return "not reproduced", "The runs disagree, but one draw of the noise can't show that others would."
    if _meets(spec, figure, slack=2 * cases.spread):
        return "not reproduced", "The runs disagree by less than two standard deviations between draws of the noise."
    return "fails", reason


def _measure(spec: ClaimSpec, cases: _Cases) -> str:
    words = value_label(spec.value, {})
    if spec.across and spec.value.label is None:
        words += f", range across {', '.join(key_label(key, {}) for key in spec.across)}"
    return words + (f", {_REDUCTIONS[spec.reduce]} of {len(cases.figures)} cases" if len(cases.figures) > 1 else "")


def _bounds(spec: ClaimSpec) -> str:
    if spec.at_least is not None and spec.at_most is not None:
        return f"from {spec.at_least:g} to {spec.at_most:g}"
    return f"at most {spec.at_most:g}" if spec.at_least is None else f"at least {spec.at_least:g}"


def _describe(spec: ClaimSpec, cases: _Cases, paper: Publication) -> list[str]:
    notes = []
    if len(cases.figures) > 1:
        met = sum(_meets(spec, figure) for figure in cases.figures)
        tally = f", and {met} of the {len(cases.figures)} meet the requirement" if spec.is_guarded else ""
        notes.append(f"The cases run from {_range(cases.figures, spec.value)}{tally}.")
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
