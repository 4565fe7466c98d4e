"""Tables that set our values beside the published ones."""

from collections.abc import Mapping, Sequence

from varexp.reports.labels import format_number, key_label
from varexp.reports.papers import differences, verdicts
from varexp.reports.papers.differences import Difference
from varexp.reports.papers.published import PublishedCell
from varexp.reports.papers.verdicts import JUDGED, CellVerdict
from varexp.reports.schema import Value
from varexp.reports.selection import Group
from varexp.reports.statistics import describe_spread
from varexp.reports.tables.formats import Table, TableCell, describe_cells

_Pair = tuple[TableCell, TableCell]

_MARKS = {
    "stand-in": ("o", "not the paper's own image, so nothing is claimed"),
    "reconstruction": ("r", "our reconstruction of the method, so nothing is claimed"),
    "not counted": ("n", "not counted, since it repeats another cell or describes the input"),
}


def table_name(table: str) -> str:
    return f"Fig. {table.removeprefix('fig')}" if table.startswith("fig") else f"Table {table}"


def paper_name(paper: str) -> str:
    return paper[:1].upper() + paper[1:]


def cells_table(found: Sequence[CellVerdict]) -> Table:
    """For the verdicts of one published table."""
    present = {each.verdict for each in found}
    tolerances = {each.cell.metric: each.tolerance for each in found if each.verdict in JUDGED}
    listed = ", ".join(f"{tolerance} for {key_label(metric, {})}" for metric, tolerance in tolerances.items())
    over = list(dict.fromkeys(key for each in found for key in each.spec.over))
    notes = describe_cells([each.measurement for each in found], (), any(each.spec.spread for each in found))
    notes[:0] = describe_spread((), over, "seeds")
    notes += [f"Tolerances: {listed}."] * bool(listed)
    notes += ["Bold: differs from the paper by more than the tolerance."] * ("differs" in present)
    notes += [f"{mark}: {meaning}." for verdict, (mark, meaning) in _MARKS.items() if verdict in present]
    notes += ["Times are from other hardware, so only their ratios compare."] * ("timing" in present)
    notes += dict.fromkeys(filter(None, (each.spec.note.strip() for each in found)))
    records = [verdicts.COLUMNS, *(each.record() for each in found)]
    return _table({each.cell: _cell_pair(each) for each in found}, "ours and the paper's", notes, records)


def differences_table(found: Sequence[Difference]) -> Table:
    """For the differences of one published table."""
    baselines = " or ".join(dict.fromkeys(each.baseline for each in found))
    notes = [
        "Ours is the mean ± the standard deviation between draws of the noise, with both methods on the same draw.",
        "Bold: ours misses the paper's by more than half of the paper's, by more than two standard deviations, and by "
        "more than a tenth of a cell's tolerance.",
    ]
    records = [differences.COLUMNS, *(each.record() for each in found)]
    pairs = {each.cell: _difference_pair(each) for each in found}
    return _table(pairs, f"each method minus {baselines}", notes, records)


def _table(pairs: Mapping[PublishedCell, _Pair], subject: str, notes: list[str], records: list[Sequence[str]]) -> Table:
    methods = list(dict.fromkeys(cell.method for cell in pairs))
    by_row: dict[Group, dict[str, _Pair]] = {}
    for cell, pair in pairs.items():
        row = (cell.image, cell.setting.replace(";", "; "), key_label(cell.metric, {}))
        by_row.setdefault(row, {})[cell.method] = pair
    empty = (TableCell(), TableCell())
    rows = {row: [side for method in methods for side in found.get(method, empty)] for row, found in by_row.items()}
    headings: list[Group] = [(method, side) for method in methods for side in ("ours", "paper")]
    first = next(iter(pairs))
    title = f"{table_name(first.table)} of {paper_name(first.paper)}: {subject}"
    return Table(title, ["Image", "Setting", "Metric"], headings, rows, notes, records)


def _cell_pair(verdict: CellVerdict) -> _Pair:
    found = verdict.measurement
    spread = found.spread if verdict.spec.spread else None
    text = found.text if found.mean is None else _with_spread(found.mean, spread, Value(value=verdict.cell.metric))
    marks = found.marks.replace("?", "") + _MARKS.get(verdict.verdict, ("",))[0]
    return TableCell(text, marks, verdict.verdict), TableCell(verdict.cell.value)


def _difference_pair(difference: Difference) -> _Pair:
    value = Value(value=difference.cell.metric)
    ours = TableCell(_with_spread(difference.measured, difference.spread, value), "", difference.verdict)
    return ours, TableCell(format_number(difference.published, value))


def _with_spread(mean: float, spread: float | None, value: Value) -> str:
    return format_number(mean, value) + ("" if spread is None else f" ± {format_number(spread, value, like=mean)}")
