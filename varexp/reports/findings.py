"""verdicts.csv, differences.csv and claims.csv.

They outlive the store, so an experiment replaces its own rows and keeps the others.
"""

import csv
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from varexp.errors import InputError
from varexp.reports.escaping import for_csv
from varexp.reports.papers import claims, differences, verdicts
from varexp.reports.papers.claims import Claim
from varexp.reports.papers.published import KEY_COLUMNS, PublishedCell, published_cells
from varexp.reports.papers.tables import paper_name
from varexp.reports.section import Section
from varexp.runs.planning.experiment import PAPERS

Row = dict[str, str]

_REQUIRED_CLAIM_COLUMNS = len(Claim._fields) - len(Claim._field_defaults)
_UNCOVERED = "No experiment that was run has an entry for its table under `published`."
_RARE = ("reconstruction", "not counted", "agrees on a stand-in", "disagrees on a stand-in")
"""The verdicts that many experiments can't give. Counts leave them out where there are none."""


class Findings(NamedTuple):
    cells: list[Row]
    differences: list[Row]
    claims: list[Claim]

    def files(self) -> dict[str, list[Sequence[str]]]:
        """The name of each file, with its header and rows."""
        return {
            "verdicts.csv": [verdicts.COLUMNS, *(list(row.values()) for row in self.cells)],
            "differences.csv": [differences.COLUMNS, *(list(row.values()) for row in self.differences)],
            "claims.csv": [Claim._fields, *self.claims],
        }


def merged_findings(out: Path, sections: Sequence[Section]) -> Findings:
    cells = _merged_cells(out / "verdicts.csv", sections)
    return Findings(
        cells,
        _merged_differences(out / "differences.csv", sections, cells),
        _merged_claims(out / "claims.csv", sections),
    )


def _key(row: Sequence[str]) -> tuple[str, ...]:
    return tuple(row[: len(KEY_COLUMNS)])


def _merged_cells(path: Path, sections: Sequence[Section]) -> list[Row]:
    """A row for every cell of the papers that have been compared with. The four papers come as one."""
    earlier = {_key(row): row for row in _read(path, verdicts.COLUMNS)}
    fresh = {_key(each.cell): each.record() for section in sections for each in section.verdicts}
    known: list[PublishedCell] = published_cells()[:] if any(key[0] in PAPERS for key in earlier | fresh) else []
    known += [cell for section in sections if section.verdicts for cell in section.paper.cells]
    quoted = {cell for section in sections for cell in section.paper.quoted}
    unmatched = {cell: why for section in sections for cell, why in section.unmatched.items()}
    rows: dict[tuple[str, ...], list[str]] = {}
    for cell in known:
        row = fresh.get(key := _key(cell)) or earlier.get(key)
        if cell in quoted and cell.paper not in PAPERS and (row is None or (key not in fresh and row[-2] == "missing")):
            continue
        if row and row[len(key)] == cell.value and (key in fresh or cell not in unmatched or row[-2] != "missing"):
            rows[key] = row
        else:
            uncovered = "Its experiment has not been run." if cell.paper in PAPERS else _UNCOVERED
            rows[key] = [*cell, "", "missing", unmatched.get(cell, uncovered)]
    # A cell that is no longer in its table has been corrected or deleted there.
    tables = {key[:2] for key in rows}
    rows |= {key: row for key, row in earlier.items() if key[:2] not in tables}
    return [dict(zip(verdicts.COLUMNS, row, strict=True)) for row in rows.values()]


def _merged_differences(path: Path, sections: Sequence[Section], cells: Sequence[Row]) -> list[Row]:
    replaced = {_key(each.cell) for section in sections for each in section.verdicts}
    rows = {_key(row): row for row in _read(path, differences.COLUMNS) if _key(row) not in replaced}
    rows |= {_key(each.cell): each.record() for section in sections for each in section.differences}
    keys = (_key(list(cell.values())) for cell in cells if cell["verdict"] in verdicts.JUDGED)
    return [dict(zip(differences.COLUMNS, rows[key], strict=True)) for key in keys if key in rows]


def _merged_claims(path: Path, sections: Sequence[Section]) -> list[Claim]:
    replaced = {section.experiment.name for section in sections}
    earlier = _read(path, Claim._fields, _REQUIRED_CLAIM_COLUMNS)
    found = [Claim(*row) for row in earlier if row[0] not in replaced]
    found += [claim for section in sections for claim in section.claims]
    return sorted(found, key=lambda each: (_rank(each.experiment.partition("/")[0]), each.experiment))


def _rank(paper: str) -> int:
    return PAPERS.index(paper) if paper in PAPERS else len(PAPERS)


def count_verdicts(pairs: Iterable[tuple[str, str]], names: Iterable[str]) -> dict[str, dict[str, int]]:
    """From (paper, verdict) pairs: for each paper and for all, the count of each verdict in `names`."""
    counts = Counter(pairs)
    present = {verdict for _, verdict in counts}
    names = [name for name in names if name in present or name not in _RARE]
    papers = sorted(dict.fromkeys(paper for paper, _ in counts), key=_rank)
    rows = {paper_name(paper): {name: counts[paper, name] for name in names} for paper in papers}
    if len(rows) > 1:
        rows["All"] = {name: sum(counts[paper, name] for paper in papers) for name in names}
    return rows


def summary_lines(sections: Sequence[Section]) -> list[str]:
    """For the terminal: each claim, then the counts."""
    found = [claim for section in sections for claim in section.claims]
    lines = []
    for claim in found:
        figure = f" (measured {claim.measured}, required {claim.required})" if claim.measured else ""
        lines.append(f"Claim {claim.verdict}: {claim.claim}{figure}")
    lines += _tally("Quoted claims", [each.verdict for each in found if each.quote], claims.VERDICTS)
    cells = [each.verdict for section in sections for each in section.verdicts]
    lines += _tally("Published cells", cells, verdicts.VERDICTS)
    unmatched = [
        f"  {', '.join(filter(None, cell[2:6]))}. {why}" for each in sections for cell, why in each.unmatched.items()
    ]
    if unmatched and not sections[0].quick:  # A quick sweep lacks runs on purpose.
        lines += [f"Published cells without a run: {len(unmatched)}. verdicts.csv lists them.", *unmatched[:3]]
    pairs = [each.verdict for section in sections for each in section.differences]
    return lines + _tally("Differences between methods", pairs, differences.VERDICTS)


def _tally(subject: str, found: Sequence[str], names: Mapping[str, str]) -> list[str]:
    counts = ", ".join(f"{found.count(name)} {name}" for name in names if name in found)
    return [f"{subject}: {counts}"] if found else []


def _read(path: Path, columns: Sequence[str], fewest: int | None = None) -> list[list[str]]:
    """The rows below the header, which may end after the `fewest` first columns."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = [row for row in csv.reader(file) if row]
    except FileNotFoundError:
        return []
    except (UnicodeDecodeError, csv.Error):
        rows = []
    if rows[:1] not in ([list(columns)], [list(columns[:fewest])]) or any(len(row) != len(rows[0]) for row in rows):
        raise InputError(f"{path} doesn't have the columns {', '.join(columns)}. Move it away, then run varexp report.")
    return [[_unquoted(field) for field in row] for row in rows[1:]]


def _unquoted(field: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running the text."""
    return field[1:] if field.startswith("'") and for_csv(field[1:]) == field else field
