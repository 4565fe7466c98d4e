"""Text files as people save them: in any encoding, and as CSV from a spreadsheet in any language."""

import codecs
import csv
import io
import re
from collections.abc import Collection
from pathlib import Path

from varexp.errors import InputError
from varexp.imaging.files.paths import naming

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?")
"""With a decimal point or comma, and perhaps Fortran's exponent."""
TYPOGRAPHY = str.maketrans("−–‐‑“”„\xa0\u202f\u2009", '----"""   ', "\ufeff\u200b\x1a")
"""From the signs of a word processor to those of a keyboard."""

_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}
_SEPARATORS = ",;\t|"


def decoded(data: bytes, *, legacy: str = "cp1252") -> str:
    """The text in UTF-8, UTF-16 or UTF-32, without a byte-order mark, and with "\\n" at the end of each line.

    What is none of these is read in the code page `legacy`. With "utf-8" there, its odd bytes become U+FFFD.
    """
    encoding = next((name for name, marks in _MARKS.items() if data.startswith(marks)), "utf-8")
    if encoding == "utf-8" and (0 in data[:2] or data.count(0) > len(data) / 3):  # UTF-16 without its mark.
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode(legacy if encoding == "utf-8" else encoding, "replace")
    return re.sub("\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a\0"))


def table_text(path: Path) -> str:
    """The text of a file that should hold a table."""
    data = path.read_bytes()
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError("It is a workbook or an archive, and not text. Save the numbers as CSV.")
    return decoded(data)


def as_number(cell: str) -> float | None:
    """The number in a cell, with a decimal point or a decimal comma, or None if it holds anything else."""
    text = cell.translate(TYPOGRAPHY).strip()
    return float(text.translate(str.maketrans(",dD", ".ee"))) if NUMBER.fullmatch(text) else None


def read_records(path: Path, columns: Collection[str]) -> list[tuple[int, dict[str, str]]]:
    """Each row of a CSV file, with its line's number, as cells by the names of their columns in lower case.

    The header is the first line that names all `columns`, and shows the separator. Titles and Excel's `sep=` above it,
    empty rows and columns, and lines that begin with "#" are left out.
    """
    with naming(path):
        text, nearest = table_text(path), set[str]()
        for start, line in enumerate(lines := text.split("\n")):
            for separator in _SEPARATORS:
                names = [cell.lower() for _, cells in _rows(line, separator, start) for cell in cells]
                if set(columns) <= set(names):
                    return _records(names, _rows("\n".join(lines[start + 1 :]), separator, start + 1))
                nearest = max(nearest, set(columns) & set(names), key=len)
        lacking = ", ".join(name for name in columns if name not in nearest)
        raise InputError(f"It needs a header with the columns {', '.join(columns)}. It lacks {lacking}.")


def _rows(text: str, separator: str, lines_before: int) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        return [(lines_before + reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"It is not a table of text ({error}, in line {lines_before + reader.line_num}).") from None


def _records(names: list[str], rows: list[tuple[int, list[str]]]) -> list[tuple[int, dict[str, str]]]:
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"It has two columns named {twice[0]!r}.")
    width = max(index for index, name in enumerate(names) if name) + 1
    records = []
    for line, cells in rows:
        if not any(cells) or re.match(r"#(\s|$)", cells[0]) or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        if any(cells[width:]):
            raise InputError(
                f"Line {line} has more cells than the header. Put quotes around a cell that holds the separator, "
                "such as a number with a decimal comma."
            )
        padded = cells + [""] * width
        records.append((line, {name: cell for name, cell in zip(names, padded, strict=False) if name}))
    return records
