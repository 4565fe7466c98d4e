"""Rows of numbers in a text file, as NumPy, pandas, R, MATLAB, ImageJ or a spreadsheet in any language saves them."""

import csv
import re
from pathlib import Path

import numpy as np

from varexp.errors import InputError
from varexp.imaging.files.paths import naming
from varexp.imaging.files.text import NUMBER, TYPOGRAPHY, as_number, table_text
from varexp.result import Array

SUFFIXES = (".txt", ".csv", ".tsv", ".tab", ".dat", ".asc")

_COMMENT = re.compile(r"(^|\s)(#(?![A-Z/0]+[!?]|N/?[AV]\b|#+\s*([,;\t]|$))|^%|^//).*")
"""A spreadsheet's error cells, such as #DIV/0!, #N/A and ####, begin like a comment."""
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""A number such as 1,234, whose mark may as well separate thousands."""
_NO_VALUE = re.compile(r"#.*|err:\d+|[+-]?(nan|inf\w*)|n/?a|null|none|-+", re.IGNORECASE)

_Row = tuple[int, list[str]]
"""A line's number, and its cells."""


def read_table(path: Path, *, kernel: bool = False) -> Array:
    """The numbers in a file, without titles, comments and labels. A file that can be read in two ways is refused.

    A single column may begin with a 0, as angles do. Only above a `kernel`, or another 0, is that pandas's header.
    """
    with naming(path):
        rows = _without_margins(_rows(_without_brackets(table_text(path))))
        is_list = len(rows) > 1 and rows[0][1] == ["0"] and not kernel and as_number(rows[1][1][0]) != 0
        rows = rows if is_list else _without_labels(rows)
        if not rows:
            raise InputError("It holds no 2-D array of numbers.")
        first, width = rows[0][0], len(rows[0][1])
        for number, cells in rows:
            if len(cells) != width:
                raise InputError(
                    f"The rows must all be of one length, but line {first} has {width} values, "
                    f"and line {number} has {len(cells)}."
                )
            for column, cell in enumerate(cells, 1):
                if not NUMBER.fullmatch(cell):
                    found = f"is {cell[:30]!r}, and not a plain number" if cell else "is empty"
                    raise InputError(f"In line {number}, value {column} {found}.")
        _require_one_decimal_mark([cell for _, cells in rows for cell in cells])
        return np.array([[as_number(cell) for cell in cells] for _, cells in rows])


def _without_brackets(text: str) -> str:
    if text.lstrip().startswith("[") and text.count("[") == 1:  # MATLAB's rows end in semicolons.
        text = text.replace(";", "\n")
    text = re.sub(r"\][ ,]*\[", "\n", text)
    return text.translate(TYPOGRAPHY).replace("[", "").replace("]", "")


def _rows(text: str) -> list[_Row]:
    lines = {number: _COMMENT.sub("", line) for number, line in enumerate(text.splitlines(), 1)}
    lines = {number: line for number, line in lines.items() if line.strip() and not re.match('"?sep=', line)}
    separator = _separator([line for line in lines.values() if not re.search(r"[^\W\d_]{2}", line)] or [""])
    if separator is None:
        return [(number, [cell.strip("\"';") for cell in line.split()]) for number, line in lines.items()]
    try:
        cut = {
            number: next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            for number, line in lines.items()
        }
    except csv.Error as error:
        raise InputError(f"It is not a table of text ({error}).") from None
    return [(number, [cell.strip().strip("\"';").strip() for cell in cells]) for number, cells in cut.items()]


def _separator(lines: list[str]) -> str | None:
    """What stands between two values in lines without words. None is any white space."""
    bare = "\n".join(re.sub('"[^"]*"', "q", line).strip(" ").removesuffix(";") for line in lines)
    for mark in ";|":
        if mark in bare:
            return mark
    if "," in bare and not re.search(r"[^,\s][ \t]+[^,\s]", bare):
        if all(re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", line) for line in bare.split("\n")) and re.search(
            r",0\d|^[+-]?0,", bare, re.MULTILINE
        ):
            raise InputError(
                f"A line such as {lines[0].strip()!r} may be two values, or one with a decimal comma. "
                "Write the numbers with decimal points."
            )
        return ","
    return "\t" if "\t" in bare and not re.search(r"\S +\S", bare) else None


def _without_margins(rows: list[_Row]) -> list[_Row]:
    """Without the empty rows and columns that a spreadsheet saves around its cells."""
    rows = [(number, cells) for number, cells in rows if any(cells)]
    used = [index for _, cells in rows if not _is_heading(cells) for index, cell in enumerate(cells) if cell]
    widths = {len(cells) for _, cells in rows}
    # Kernels have a centre, so odd sides. Cutting off this column would move the centre, as would keeping a margin.
    if used and widths == {max(used) - min(used) + 2} and len(rows) % 2 == max(widths) % 2 == 1 < len(rows):
        raise InputError(f"Column {1 if min(used) else max(widths)} is empty. Fill it with zeros, or delete it.")
    return [
        (number, cells if _is_heading(cells) else cells[min(used) : max(used) + 1]) for number, cells in rows if used
    ]


def _is_word(cell: str) -> bool:
    return bool(re.match(r"[^\W\d]", cell)) and not _NO_VALUE.fullmatch(cell)


def _is_heading(cells: list[str]) -> bool:
    return any(map(_is_word, cells)) and not any(map(NUMBER.fullmatch, cells))


def _counts(cells: list[str], start: int) -> bool:
    return cells == [str(index) for index in range(start, start + len(cells))]


def _without_labels(rows: list[_Row]) -> list[_Row]:
    """Without titles, column names, and the numbers that pandas and R give to columns and rows."""
    heading: list[str] = []
    while len(rows) > 1 and (_is_heading(rows[0][1]) or _is_title(rows[0][1], rows[-1][1])):
        (_, heading), *rows = rows
    if len(rows) < 2 and not heading:
        return rows
    (line, top), body = rows[0], rows[1:]
    column = [cells[0] for _, cells in body]
    # pandas leaves the corner above its row numbers empty.
    names = top[1:] if not top[0] else top if body and len(top) == len(body[0][1]) - 1 else []
    if names and body and any(_counts(names, start) and _counts(column, start) for start in (0, 1)):
        return [(number, cells[1:]) for number, cells in body]
    column = [top[0], *column]
    numbered = _counts(column, 0) or _counts(column, 1)
    if all(map(_is_word, column)) or (numbered and heading and (not heading[0] or len(heading) == len(top) - 1)):
        return [(number, cells[1:]) for number, cells in rows]
    if body and not heading and _counts(top, 0) and (len(top) > 1 or _has_fractions(body)):
        if not _has_fractions(body):
            raise InputError(
                f"Line {line} counts 0, 1, …, so it may be the header that pandas writes, or a row of the kernel. "
                "Save the table with header=False, or write 0.0 for the first 0 if it is a row."
            )
        return _without_labels(body)
    if numbered and len(column) > 2 and len(top) > 1 and _has_fractions(rows):
        raise InputError(
            "The first column counts the rows, so it may be an index, or a column of the kernel. "
            f"Save the table with index=False, or write {column[0]}.0 for its first value if it is a column."
        )
    if len(top) > 2 and body and _counts(top, 1) and _has_fractions(body):
        raise InputError(
            f"Line {line} counts 1, 2, …, so it may be a header, or a row of the kernel. "
            "Delete it, or write 1.0 for the first 1 if it is a row."
        )
    return rows


def _is_title(cells: list[str], row: list[str]) -> bool:
    """A line such as "PSF 5 x 5" or "Size;5", which begins with a word, and can't be a `row` with a label."""
    return (
        _is_word(cells[0])
        and not _is_word(row[0])
        and not (len(cells) == len(row) and all(map(NUMBER.fullmatch, cells[1:])))
    )


def _has_fractions(rows: list[_Row]) -> bool:
    return any(NUMBER.fullmatch(cell) and not cell.lstrip("+-").isdigit() for _, cells in rows for cell in cells)


def _require_one_decimal_mark(cells: list[str]) -> None:
    commas, points = ([cell for cell in cells if mark in cell] for mark in ",.")
    if commas and points:
        raise InputError(
            f"It has both {commas[0]!r} and {points[0]!r}. Use one decimal mark, and no separator of thousands."
        )
    marked, whole = commas or points, [cell for cell in cells if cell.isdigit()]
    if marked and all(map(_GROUPED.fullmatch, marked)) and any(int(cell) >= 10 for cell in whole):
        raise InputError(
            f"{marked[0]!r} may have a decimal mark, or a separator of thousands. "
            "Write the numbers without separators, or with another number of decimals."
        )
