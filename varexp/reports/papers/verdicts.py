"""Each published cell beside our measurement, with a verdict."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from varexp.errors import InputError, require_choice
from varexp.reports.papers.published import KEY_COLUMNS, Publication, PublishedCell, cell_key, matches
from varexp.reports.papers.schema import PublishedSpec, Tolerance, tolerance_of
from varexp.reports.selection import ReportedRun, fill, select, template_keys
from varexp.reports.statistics import Statistic, marks_in_words, measure

VERDICTS = {
    "reproduced": "Our value lies within the tolerance of the published one, on the paper's own image.",
    "differs": "It lies outside the tolerance. That alone doesn't say which of the two is off.",
    "reconstruction": "The paper doesn't describe the method, and we rebuilt it. Our value says nothing about theirs.",
    "not counted": "The cell repeats another one, or describes the input. Counting it would flatter the agreement.",
    "stand-in": "We lack the paper's image and used another, so nothing is claimed.",
    "timing": "The cell is a time on other hardware. Its note compares the ratio between two methods.",
    "missing": "A run is not in the store, or lacks the value.",
}
JUDGED = ("reproduced", "differs")
COLUMNS = (*KEY_COLUMNS, "published", "measured", "verdict", "note")
UNEXPLAINED = "The cause is unknown."

_MOST_NAMED = 6
_FEWEST_DRAWS = 3
"""With fewer, their standard deviation is too uncertain to explain anything."""


@dataclass(frozen=True)
class CellVerdict:
    cell: PublishedCell
    measurement: Statistic
    spec: PublishedSpec
    verdict: str
    note: str = ""

    @property
    def tolerance(self) -> Tolerance:
        return tolerance_of(self.cell.metric, self.spec.tolerances)

    def record(self) -> list[str]:
        mean = self.measurement.mean
        return [*self.cell, "" if mean is None else f"{mean:.6g}", self.verdict, self.note]


def map_cells(runs: Sequence[ReportedRun], spec: PublishedSpec, paper: Publication) -> dict[PublishedCell, Statistic]:
    """The published cells that `spec` covers, with what the runs measure for them."""
    table = _table_of(spec, paper)
    cells = {cell.key: cell for cell in paper.cells if cell.table == table}
    if spec.differences:
        require_choice("baseline", spec.differences.baseline.lower(), {cell.method.lower() for cell in cells.values()})
    by = template_keys(spec.image + spec.setting + spec.method)
    mapped: dict[PublishedCell, Statistic] = {}
    for metric, value in spec.metrics.items():
        require_choice(f"metric of table {table}", metric, {cell.metric for cell in cells.values()})
        if metric != "seconds":
            tolerance_of(metric, spec.tolerances)
        for values, measurement in measure(runs, spec, value, by, between_seeds=True).items():
            cell = cells.get(cell_key(*_names(spec, dict(zip(by, values, strict=True))), metric))
            if cell in mapped:
                raise InputError(f"Two groups of runs map to the cell {', '.join(cell[2:6])}. Narrow `where`.")
            if cell:
                mapped[cell] = measurement
    for metric in spec.tolerances:
        require_choice("metric under tolerances", metric, spec.metrics)
    return mapped


def _table_of(spec: PublishedSpec, paper: Publication) -> str | None:
    tables = {cell.table for cell in paper.cells}
    table = min(tables) if spec.table is None and len(tables) == 1 else spec.table
    require_choice(f"table of {paper.cells[0].paper}", table, tables)
    return table


def _names(spec: PublishedSpec, keys: Mapping[str, Any]) -> tuple[str, str, str]:
    """The image, the setting and the method of a run, in the paper's words."""
    image, method = (spec.rename.get(name, name) for name in (fill(spec.image, keys), fill(spec.method, keys)))
    return image, fill(spec.setting, keys), method


def mismatches(
    runs: Sequence[ReportedRun], specs: Sequence[PublishedSpec], paper: Publication
) -> dict[PublishedCell, str]:
    """For each cell that matches no run, in the tables that `specs` cover, a sentence that says what doesn't match."""
    offered: dict[str | None, dict[tuple[Any, ...], tuple[str, ...]]] = {}
    for spec in specs:
        table = offered.setdefault(_table_of(spec, paper), {})
        for metric, value in spec.metrics.items():
            for run in select(runs, spec.where | value.where):
                names = (*_names(spec, run.keys), metric)
                table[cell_key(*names)] = names
    cells = (cell for cell in paper.cells if cell.table in offered and cell.key not in offered[cell.table])
    return {cell: _mismatch(cell, offered[cell.table]) for cell in cells}


def _mismatch(cell: PublishedCell, offered: Mapping[tuple[Any, ...], tuple[str, ...]]) -> str:
    """It names what differs from the nearest runs."""
    columns = KEY_COLUMNS[2:]
    differing = {key: [index for index in range(len(columns)) if key[index] != cell.key[index]] for key in offered}
    nearest = min(differing.values(), key=len, default=[])
    parts = []
    for index in nearest:
        ours = list(dict.fromkeys(repr(offered[key][index]) for key in offered if differing[key] == nearest))
        listed = ", ".join(ours[:_MOST_NAMED]) + ", …" * (len(ours) > _MOST_NAMED)
        parts.append(f"its {columns[index]} is {cell[2 + index]!r}, and the nearest runs have {listed}")
    return f"No run matches it: {'; '.join(parts)}." if parts else "No run matches it."


def judge(
    runs: Sequence[ReportedRun], specs: Sequence[PublishedSpec], paper: Publication, *, quick: bool
) -> list[CellVerdict]:
    """The verdicts of one experiment, in the order of the published cells."""
    found = {cell: (each, spec) for spec in specs for cell, each in map_cells(runs, spec, paper).items()}
    if not found:
        return []
    verdicts = [_judge(cell, *found[cell], paper, quick) for cell in paper.cells if cell in found]
    return [_annotated(verdict, verdicts) for verdict in verdicts]


def split_spread(note: str) -> tuple[str, str]:
    """The standard deviation with which a note starts, if it does, and the rest of the note."""
    found = re.match(r"Mean of \d+ draws, with a standard deviation of (\S+)\. ?", note)
    return (found[1], note[found.end() :]) if found else ("", note)


def _judge(cell: PublishedCell, found: Statistic, spec: PublishedSpec, paper: Publication, quick: bool) -> CellVerdict:
    if "?" in found.marks:
        return CellVerdict(cell, Statistic(marks=found.marks, text="missing", runs=found.runs), spec, "missing")
    if found.mean is None:
        return CellVerdict(cell, found, spec, "missing", "A run did not record this value, or never reached it.")
    others = paper.stand_ins(found.runs, cell.image)
    names = [f"our {name}, which is not the paper's" if name == cell.image else name for name in others]
    note = f"Measured on {', '.join(names)}." if names else "Measured on a quick run." if quick else ""
    if cell.metric == "seconds":
        return CellVerdict(cell, found, spec, "timing", note)
    if note:
        return CellVerdict(cell, found, spec, "stand-in", note)
    agrees = tolerance_of(cell.metric, spec.tolerances).admits(found.mean, float(cell.value))
    return CellVerdict(cell, found, spec, "reproduced" if agrees else "differs")


def _annotated(verdict: CellVerdict, verdicts: Sequence[CellVerdict]) -> CellVerdict:
    """With the experiment's notes, which may also take the cell out of those that are judged."""
    spec, found = verdict.spec, verdict.measurement
    notes = [
        note for note in spec.notes if matches(verdict.cell, note, {}) and verdict.verdict in (note.verdict or VERDICTS)
    ]
    becomes = next((note.becomes for note in notes if note.becomes and verdict.verdict != "missing"), None)
    parts = []
    if spec.spread and found.spread is not None:
        parts.append(f"Mean of {found.count} draws, with a standard deviation of {found.spread:.2g}.")
    parts += [verdict.note, _timing_ratio(verdict, verdicts), *marks_in_words(found.marks.replace("i", ""))]
    parts += [note.text.strip() for note in notes]
    if becomes and verdict.verdict in JUDGED:
        parts.append(f"Our value lies {'within' if verdict.verdict == 'reproduced' else 'outside'} the tolerance.")
    elif verdict.verdict == "differs" and _within_spread(verdict):
        parts.append("The published value is within two standard deviations of our mean, as another draw could be.")
    elif verdict.verdict == "differs" and not any(note.explains for note in notes):
        parts.append(UNEXPLAINED)
    text = " ".join(filter(None, [*parts, spec.note.strip()]))
    return replace(verdict, verdict=becomes or verdict.verdict, note=text)


def _within_spread(verdict: CellVerdict) -> bool:
    found = verdict.measurement
    if not verdict.spec.spread or found.mean is None or found.spread is None or found.count < _FEWEST_DRAWS:
        return False
    return abs(found.mean - float(verdict.cell.value)) <= 2 * found.spread


def _timing_ratio(verdict: CellVerdict, verdicts: Sequence[CellVerdict]) -> str:
    """Seconds depend on the hardware, so only their ratio to another method of the row is compared."""
    if verdict.verdict != "timing":
        return ""
    row = [other for other in verdicts if other.verdict == "timing" and other.cell[:4] == verdict.cell[:4]]
    base = next((other for other in row if other.cell.method == verdict.spec.relative_to), row[0])
    if len(row) == 1:
        return "No other method to compare with."
    if base is verdict or not base.measurement.mean or not float(base.cell.value) or verdict.measurement.mean is None:
        return "The reference for the ratios of its row."
    ours, theirs = verdict.measurement.mean / base.measurement.mean, float(verdict.cell.value) / float(base.cell.value)
    return f"Ratio to {base.cell.method}: {ours:.2f}, published {theirs:.2f}."
