"""A table that is laid out, and its text as CSV, as Markdown and for the terminal."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import rich.box
import rich.table
from rich.text import Text

from varexp.reports.escaping import for_csv, for_markdown, prose_for_markdown
from varexp.reports.labels import format_number
from varexp.reports.schema import Spread, Value
from varexp.reports.selection import Group
from varexp.reports.statistics import Statistic, describe_spread, explain_statistics


class TableCell(NamedTuple):
    text: str = ""
    marks: str = ""
    verdict: str = ""
    rank: int = 0
    """1 for the best among its rivals, and 2 for the second best."""

    @property
    def bold(self) -> bool:
        return self.rank == 1 or self.verdict == "differs"


class Row(NamedTuple):
    names: Group
    """Within a group, the names that only repeat the row above are blank."""
    cells: list[TableCell]
    ruled: bool
    """It starts a group, so a rule goes above it."""


@dataclass(frozen=True)
class Table:
    title: str
    stubs: list[str]
    """The headings of the leading columns, which name the rows."""
    columns: list[Group]
    """For each column, its heading at each level."""
    rows: dict[Group, list[TableCell]]
    notes: list[str]
    records: Sequence[Sequence[object]]
    """The same cells for programs: a header, then one row for each cell, at full precision."""
    means: frozenset[Group] = frozenset()
    """The rows that are means of others."""
    label: str = ""
    width: str | None = None

    def body(self) -> Iterator[Row]:
        """The rows that share their first name form a group, and so do rows of means."""
        grouped = len(self.stubs) > 1 and len({names[0] for names in self.rows}) < len(self.rows)
        above: Group | None = None
        for names, cells in self.rows.items():
            same = 0
            while above is not None and same < len(names) - 1 and names[same] == above[same]:
                same += 1
            ruled = above is not None and ((grouped and not same) or (names in self.means) != (above in self.means))
            yield Row(("",) * same + names[same:], cells, ruled)
            above = names

    def heading_rows(self) -> list[list[tuple[str, int]]]:
        """For each level, its headings and the number of columns that each spans."""
        return [
            [(path[-1], len(list(span))) for path, span in groupby(self.columns, itemgetter(slice(level + 1)))]
            for level in range(len(self.columns[0]))
        ]

    def flat_headings(self, separator: str) -> list[str]:
        return [*self.stubs, *(separator.join(filter(None, column)) for column in self.columns)]


def as_cell(measurement: Statistic, value: Value, *, spread: bool = True) -> TableCell:
    if measurement.mean is None:
        return TableCell(measurement.text, measurement.marks if measurement.text != "missing" else "")
    if _is_undefined(measurement):
        return TableCell("n/a", measurement.marks)
    text = format_number(measurement.mean, value)
    if spread and measurement.spread is not None:
        text += f" ± {format_number(measurement.spread, value, like=measurement.mean)}"
    return TableCell(text, measurement.marks)


def _is_undefined(measurement: Statistic) -> bool:
    """Such as the objective of a denoiser that minimises nothing. The NaN of a diverged run is shown as it is."""
    return measurement.mean is not None and math.isnan(measurement.mean) and "d" not in measurement.marks


def describe_cells(measurements: Sequence[Statistic], over: Sequence[str], spread: Spread) -> list[str]:
    """The footnotes that say what was averaged, and what the marks mean."""
    notes = describe_spread(measurements, over, spread)
    notes += explain_statistics(measurements)
    if any(each.text == "n/a" or _is_undefined(each) for each in measurements):
        notes.append("n/a: a run did not record this value, or never reached it.")
    return notes


def csv_text(records: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([for_csv(field) for field in record] for record in records)
    return text.getvalue()


def markdown_grid(headings: Sequence[str], rows: Iterable[Sequence[str]], left_aligned: int) -> str:
    """A pipe table from cells that are Markdown already."""
    rule = ["---" if index < left_aligned else "---:" for index in range(len(headings))]
    return "".join(f"| {' | '.join(row)} |\n" for row in (headings, rule, *rows))


def markdown_text(table: Table) -> str:
    def cell_text(cell: TableCell) -> str:
        text = f"**{for_markdown(cell.text)}**" if cell.bold else for_markdown(cell.text)
        text = f"<ins>{text}</ins>" if cell.rank == 2 else text
        return f"{text} <sup>{cell.marks}</sup>" if cell.marks else text

    headings = [for_markdown(heading) for heading in table.flat_headings(", ")]
    rows = ([*map(for_markdown, names), *map(cell_text, cells)] for names, cells in table.rows.items())
    notes = "".join(f"\n{prose_for_markdown(note)}\n" for note in table.notes)
    return f"**{prose_for_markdown(table.title)}**\n\n{markdown_grid(headings, rows, len(table.stubs))}{notes}"


def terminal_table(table: Table) -> rich.table.Table:
    shown = rich.table.Table(
        title=Text(table.title, style="bold"),
        caption=Text(" ".join(table.notes)),
        box=rich.box.SIMPLE_HEAD,
        title_justify="left",
        caption_justify="left",
        padding=(0, 1, 0, 0),
        min_width=60,
    )
    for index, heading in enumerate(table.flat_headings("\n")):
        shown.add_column(Text(heading), justify="left" if index < len(table.stubs) else "right", overflow="fold")
    for (names, cells), row in zip(table.rows.items(), table.body(), strict=True):
        if row.ruled and table.means and names not in table.means:
            shown.add_section()
        shown.add_row(*map(Text, names), *map(_terminal_cell, cells))
    return shown


def _terminal_cell(cell: TableCell) -> Text:
    style = "bold" if cell.bold else "underline" if cell.rank == 2 else ""
    return Text.assemble((cell.text, style), (f" {cell.marks}".rstrip(), "yellow"))
