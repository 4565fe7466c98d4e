"""A table as LaTeX that fits the width of the line, and needs no package but booktabs.

The document's line width is not known here. So TeX itself tries smaller type until the table fits, and this module
only splits what would not fit in the smallest.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from varexp.reports.escaping import for_latex
from varexp.reports.tables.formats import Row, Table, TableCell

# In points: a column of a two-column article, and the line of a plain one.
_COLUMN, _LINE = 229, 345
# The width of a digit and the space around a column, in points.
_SMALL, _SCRIPTSIZE, _TINY = (4.65, 6), (4.1, 4), (3.5, 4)
_MOST_ROWS = 42
_FIT = r"""% The largest type in which the table fits the line:
\def\fit#1#2{\ifdim\wd0>\linewidth\sbox0{#1\setlength\tabcolsep{#2}\body}\fi}%
\sbox0{\small\body}\fit\small{3pt}\fit\footnotesize{3pt}\fit\scriptsize{2pt}\fit{\let\scriptsize\tiny\tiny}{2pt}%
\ifdim\wd0>\linewidth\ifdefined\resizebox\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi
\usebox0"""


def latex_text(table: Table) -> str:
    narrow = table.width == "column" or (table.width is None and _width(table, _SMALL) <= _COLUMN)
    blocks = _blocks(table, _COLUMN, _SCRIPTSIZE) if narrow else _blocks(table, _LINE, _TINY)
    environment = "table" if narrow else "table*"
    step = max(1, _MOST_ROWS // len(blocks) - 4 * (len(blocks) > 1))
    lines = [r"% Needs \usepackage{booktabs}."]
    for start in range(0, max(len(table.rows), 1), step):
        caption = (
            rf"\caption{{{for_latex(table.title)}}}" + rf"\label{{{table.label}}}" * bool(table.label) + r"\smallskip"
        )
        continued = r"{\tablename~\thetable, continued}\par\smallskip"
        lines += [rf"\begin{{{environment}}}", r"\centering", continued if start else caption]
        lines += [r"\def\body{%", *_stacked([_tabular(block, start, step) for block in blocks]), "}%", _FIT]
        if table.notes and start + step >= len(table.rows):
            lines.append(rf"\par\smallskip\footnotesize {for_latex(' '.join(table.notes))}")
        lines.append(rf"\end{{{environment}}}")
    return "\n".join(lines) + "\n"


def _stacked(tabulars: Sequence[list[str]]) -> list[str]:
    first, *others = tabulars
    if not others:
        return first
    below = [line for tabular in others for line in (r"\\\addlinespace", *tabular)]
    return [r"\begin{tabular}{@{}l@{}}", *first, *below, r"\end{tabular}%"]


def _tabular(table: Table, start: int, count: int) -> list[str]:
    rows = list(replace(table, rows=dict(list(table.rows.items())[start : start + count])).body())
    return [
        rf"\begin{{tabular}}{{{'l' * len(table.stubs)}{'r' * len(table.columns)}}}",
        r"\toprule",
        *_headings(table),
        r"\midrule",
        *(line for row in rows for line in [r"\midrule"] * row.ruled + [_row(row)]),
        r"\bottomrule",
        r"\end{tabular}%",
    ]


def _row(row: Row) -> str:
    return " & ".join([*map(for_latex, row.names), *map(_cell, row.cells)]) + r" \\"


def _cell(cell: TableCell) -> str:
    is_number = cell.text.lstrip("-+")[:1].isdigit()
    mean, _, spread = cell.text.replace("-", "−").partition(" ± ") if is_number else (cell.text, "", "")
    text = for_latex(mean)
    text = rf"\textbf{{{text}}}" if cell.bold else rf"\underline{{{text}}}" if cell.rank == 2 else text
    text += rf"\,{{\scriptsize$\pm${for_latex(spread)}}}" * bool(spread)
    return text + rf"\textsuperscript{{{cell.marks}}}" * bool(cell.marks)


def _headings(table: Table) -> list[str]:
    *upper, lowest = table.heading_rows()
    lines = []
    for level in upper:
        spans = [rf"\multicolumn{{{width}}}{{c}}{{{for_latex(text)}}}" for text, width in level]
        rules, start = "", len(table.stubs) + 1
        for _, width in level:
            rules += rf"\cmidrule(lr){{{start}-{start + width - 1}}}"
            start += width
        lines += [" & ".join([""] * len(table.stubs) + spans) + r" \\", rules]
    names = [*table.stubs, *(text for text, width in lowest for _ in range(width))]
    return [*lines, " & ".join(map(for_latex, names)) + r" \\"]


def _blocks(table: Table, limit: float, sizes: tuple[float, float]) -> list[Table]:
    """Blocks of columns that go one below the other. Columns under one heading stay together if they can."""
    limit = max(limit, _width(_part(table, 0, 1), sizes) + limit / 3)  # Splitting can't help against long names.
    for spans in [*([span for _, span in level] for level in table.heading_rows()), [1] * len(table.columns)]:
        ends = [0, *accumulate(spans)]
        if all(_width(_part(table, *part), sizes) <= limit for part in pairwise(ends)):
            break
    blocks, start = [], 0
    for end, following in zip(ends[1:], [*ends[2:], None], strict=True):
        if following is None or _width(_part(table, start, following), sizes) > limit:
            blocks.append(_part(table, start, end))
            start = end
    return blocks


def _part(table: Table, start: int, end: int) -> Table:
    rows = {names: cells[start:end] for names, cells in table.rows.items()}
    return replace(table, columns=table.columns[start:end], rows=rows)


def _width(table: Table, sizes: tuple[float, float]) -> float:
    """An estimate in points, from the number of characters."""
    character, padding = sizes
    headings = [*table.stubs, *(column[-1] for column in table.columns)]
    rows = [
        [*names, *(cell.text.replace(" ± ", "±") + cell.marks for cell in cells)] for names, cells in table.rows.items()
    ]
    widths = [character * max(map(_length, texts)) + padding for texts in zip(headings, *rows, strict=True)]
    stubs = len(table.stubs)
    spanning = [sum(character * _length(text) + padding for text, _ in level) for level in table.heading_rows()]
    return sum(widths[:stubs]) + max(sum(widths[stubs:]), *spanning)


def _length(text: str) -> float:
    """In digits."""
    return sum(0.6 if each in " .,()ijlt" else 1.5 if each.isupper() or each in "±mw" else 1 for each in text)
