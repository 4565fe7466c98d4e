"""Runs → a table: its cells, its rows of means, and the best cell among rivals."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from varexp.reports.labels import format_number, item_label, key_label, keyed_label, short_number, value_label
from varexp.reports.ranking import WHO_CAN_WIN, best_settings, is_number, require_sign, sign_of, standing_of
from varexp.reports.schema import BestSpec, TableSpec, Value
from varexp.reports.selection import Group, ReportedRun, as_text, canonical
from varexp.reports.statistics import Statistic, marks_of, measure
from varexp.reports.tables.formats import Table, TableCell, as_cell, describe_cells

_MEAN = "\0mean"
"""Stands in a row for the value of a key that is averaged. No real value is equal to it."""
_TUNING_MARKS = {"e": "the value lies at an end of its range", "c": "the search ended before it closed in on the value"}


class _Place(NamedTuple):
    row: Group
    column: Group
    value: int


_Found = dict[_Place, Statistic]


def build_table(runs: Sequence[ReportedRun], spec: TableSpec, title: str) -> Table:
    grid: dict[Group, Statistic] = {}
    winners: dict[Group, Statistic] = {}
    if isinstance(spec, BestSpec):
        grid = measure(runs, spec, spec.value[0], [*spec.keys, *spec.settings])
        winners = best_settings(grid, len(spec.keys), spec.value[0])
        runs = [run for each in winners.values() if is_number(each) for run in each.runs]
    found = _measure_cells(runs, spec)
    if isinstance(spec, BestSpec):
        found = _in_order_of(winners, found, spec)
    notes = describe_cells(list(found.values()), spec.over, spec.spread)
    means = _measure_means(runs, spec, found) if spec.mean else {}
    if any(each.spread is not None for each in means.values()) and spec.spread:
        notes.append("In a row of means, ± is the standard deviation of that mean between seeds.")
    found |= means
    ranks = _ranks(found, spec) if spec.highlight else {}
    if ranks:
        notes.append("Bold: best. Underlined: second best." if 2 in ranks.values() else "Bold: best.")
    contenders = [(each, spec.value[place.value]) for place, each in found.items() if spec.highlight]
    contenders += [(each, spec.value[0]) for each in grid.values()]
    if any((is_number(each) or "d" in each.marks) and not standing_of(each, value) for each, value in contenders):
        notes.append(WHO_CAN_WIN)
    values = list(spec.value)
    if isinstance(spec, BestSpec):
        found = _with_settings(found, winners, spec)
        values += [Value(value="status", label=key_label(key, spec.labels)) for key in spec.settings]
        notes += _describe_search(winners, spec)
    return _lay_out(found, ranks, values, spec, title, notes)


def _measure_cells(runs: Sequence[ReportedRun], spec: TableSpec) -> _Found:
    found, split = {}, len(spec.rows)
    for index, value in enumerate(spec.value):
        for items, each in measure(runs, spec, value, spec.keys, between_seeds=spec.spread == "seeds").items():
            # A setting, such as a tuned weight, is no measurement and has no spread.
            fixed = {run.keys.get(value.value) for run in each.runs}
            is_setting = len(fixed) == 1 and None not in fixed
            each = replace(each, spread=None) if is_setting else each
            is_quoted = value.value == "published"  # How our runs ended says nothing about it.
            found[_Place(items[:split], items[split:], index)] = replace(each, marks="") if is_quoted else each
    return found


def _in_order_of(winners: dict[Group, Statistic], found: _Found, spec: BestSpec) -> _Found:
    """`found`, with the cells of the groups in which no setting could win."""
    split, shared, cells = len(spec.rows), len(spec.keys), {}
    for items, winner in winners.items():
        for place in (_Place(items[:split], items[split:shared], index) for index in range(len(spec.value))):
            if place in found or not is_number(winner):
                cells[place] = found.get(place, winner)
    return cells


def _measure_means(runs: Sequence[ReportedRun], spec: TableSpec, found: _Found) -> _Found:
    def mean_row(row: Group) -> Group:
        return tuple(_MEAN if key in spec.averaged else item for key, item in zip(spec.rows, row, strict=True))

    kept = [key for key in spec.keys if key not in spec.averaged]
    across = spec.model_copy(update={"over": [*spec.over, *spec.averaged]})
    measured = [measure(runs, across, value, kept, between_seeds=True) for value in spec.value]
    parts: dict[Group, set[Group]] = {}
    for place in found:
        parts.setdefault(mean_row(place.row), set()).add(place.row)
    means = {}
    for place in dict.fromkeys(place._replace(row=mean_row(place.row)) for place in found):
        # A column with a hole has a mean over other images than its neighbours, which would not compare.
        cells = [found.get(place._replace(row=row)) for row in parts[place.row]]
        if all(cell and (is_number(cell) or not isinstance(spec, BestSpec)) for cell in cells):
            means[place] = measured[place.value][(*(item for item in place.row if item != _MEAN), *place.column)]
    return means


def _ranks(found: _Found, spec: TableSpec) -> dict[_Place, int]:
    """Cells that print the same number share their rank. Of only two cells, the worse is not called second best."""
    if not any(map(sign_of, spec.value)):
        require_sign(spec.value[0])
    contests: dict[tuple[Group, int], list[_Place]] = {}
    for place, each in found.items():
        if sign_of(spec.value[place.value]) and (is_number(each) or "d" in each.marks):
            items = zip(spec.keys, place.row + place.column, strict=True)
            shared = tuple(item for key, item in items if key not in spec.rivals or item == _MEAN)
            contests.setdefault((shared, place.value), []).append(place)
    ranks: dict[_Place, int] = {}
    for (_, index), rivals in contests.items():
        value = spec.value[index]
        standings = {place: standing_of(found[place], value) for place in rivals}
        highest = max(1, *standings.values())
        merits = {place: sign_of(value) * (found[place].mean or 0) for place in rivals if standings[place] == highest}
        printed = {place: format_number(merit, value) for place, merit in merits.items()}
        order = list(dict.fromkeys(printed[place] for place in sorted(merits, key=merits.__getitem__, reverse=True)))
        podium = order[: min(2, len(rivals) - 1)]
        ranks |= {place: podium.index(text) + 1 for place, text in printed.items() if text in podium}
    return ranks


def _with_settings(found: _Found, winners: dict[Group, Statistic], spec: BestSpec) -> _Found:
    """Adds each winner's settings, as further values."""
    found, split, shared = dict(found), len(spec.rows), len(spec.keys)
    for items, winner in winners.items():
        first = _Place(items[:split], items[split:shared], 0)
        found[first] = replace(found[first], marks=winner.marks)
        for index, item in enumerate(items[shared:] if is_number(winner) else (), len(spec.value)):
            number = canonical(item)
            setting = Statistic(text=item_label(item, spec.labels), count=1)
            if isinstance(number, float):
                setting = Statistic(number, count=1, text=short_number(number))
            found |= {first._replace(value=index): setting} if item else {}
    return found


def _describe_search(winners: dict[Group, Statistic], spec: BestSpec) -> list[str]:
    settings = ", ".join(key_label(key, spec.labels) for key in spec.settings)
    notes = [f"Each cell takes the {settings} with the best {value_label(spec.value[0], spec.labels)}."]
    explained = marks_of(run for each in winners.values() for run in each.runs)
    earned = {mark for each in winners.values() for mark in each.marks if mark not in explained}
    notes += ["e: the best setting lies on the edge of the grid."] * ("e" in earned)
    return notes + ["?: runs of the grid are missing, failed or stale."] * ("?" in earned)


def _lay_out(
    found: _Found, ranks: dict[_Place, int], values: list[Value], spec: TableSpec, title: str, notes: list[str]
) -> Table:
    row_groups = nested_order([place.row for place in found])
    used = {(place.column, place.value) for place in found}
    column_groups = nested_order([place.column for place in found])
    columns = [(column, index) for column in column_groups for index in range(len(values)) if (column, index) in used]
    names = [value_label(value, spec.labels) for value in values]
    name_in_heading = len(names) > 1 or not spec.columns

    def heading(column: Group, index: int) -> Group:
        items = zip(spec.columns, column, strict=True)
        levels = (keyed_label(key, item, spec.labels) if item else "" for key, item in items)
        return (*levels, names[index]) if name_in_heading else tuple(levels)

    def cell(place: _Place) -> TableCell:
        if (each := found.get(place)) is None or (each.text and each.mean is not None):
            return TableCell(each.text if each else "")
        return as_cell(each, values[place.value], spread=bool(spec.spread))._replace(rank=ranks.get(place, 0))

    row_names = name_rows(row_groups, spec.labels)
    rows = {row_names[row]: [cell(_Place(row, *column)) for column in columns] for row in row_groups}
    records: list[list[object]] = [[*spec.keys, "value", "mean", "spread", "runs", "marks"]]
    for place in (_Place(row, *column) for row in row_groups for column in columns):
        if each := found.get(place):
            items = ["mean" if item == _MEAN else item for item in place.row + place.column]
            mean = each.text if each.mean is None else each.mean
            records.append([*items, names[place.value], mean, each.spread, each.count, each.marks])
    notes = [f"Values: {names[0]}."] * (not name_in_heading) + notes + [spec.note] * bool(spec.note)
    stubs = [key_label(key, spec.labels) for key in spec.rows]
    means = frozenset(row_names[row] for row in row_groups if _MEAN in row)
    return Table(
        title, stubs, [heading(*each) for each in columns], rows, notes, records, means, spec.label, spec.width
    )


def name_rows(rows: Sequence[Group], labels: Mapping[str, str]) -> dict[Group, Group]:
    names: dict[Group, Group] = {}
    taken = set()
    for row in rows:
        shown = ["" if item == _MEAN else item_label(item, labels) for item in row]
        if _MEAN in row:
            shown[row.index(_MEAN)] = labels.get("mean", "Mean")
        while tuple(shown) in taken:  # Two rows with one label are still two rows.
            shown[-1] += "'"
        names[row] = tuple(shown)
        taken.add(names[row])
    return names


def nested_order(groups: Sequence[Group]) -> list[Group]:
    """Without repeats, and with the groups that share their leading values side by side."""
    rank: dict[Group, int] = {}
    for values in groups:
        for length in range(len(values)):
            rank.setdefault(values[: length + 1], len(rank))
    return sorted(set(groups), key=lambda values: [rank[values[: length + 1]] for length in range(len(values))])


def tuned_table(tuned: Mapping[str, Any], score: Value, title: str, labels: Mapping[str, str]) -> Table:
    """The values that an experiment's searches found, from `Experiment.tuned`."""
    searches = tuned["searches"]
    axes, keys = (list(dict.fromkeys(key for each in searches for key in each[part])) for part in ("labels", "values"))
    places = [tuple(as_text(each["labels"].get(axis)) for axis in axes) for each in searches]
    rows, records = {}, [[*axes, *keys, score.value, "marks"]]
    for names, each in zip(name_rows(places, labels).values(), searches, strict=True):
        values = [each["values"].get(key) for key in keys]
        cells = [TableCell(as_text(value), each["marks"].get(key, "")) for key, value in zip(keys, values, strict=True)]
        rows[names] = [*cells, TableCell(format_number(each["score"], score))]
        marks = "".join(dict.fromkeys("".join(each["marks"].values())))
        records.append([*(each["labels"].get(axis) for axis in axes), *values, each["score"], marks])
    earned = "".join(record[-1] for record in records[1:])
    notes = [tuned["note"], *(f"{mark}: {text}." for mark, text in _TUNING_MARKS.items() if mark in earned)]
    columns: list[Group] = [(key_label(key, labels),) for key in (*keys, score.value)]
    return Table(title, [key_label(axis, labels) for axis in axes], columns, rows, notes, records)
