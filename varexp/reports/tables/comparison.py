"""Whether one method is better than another on images like these: paired differences, with the image as the unit.

Further seeds draw new noise on the same images, and say nothing about other images. So each image gives one
difference dᵢ, and of n images t = mean(d) / (sd(d)/√n) has Student's distribution with n − 1 degrees of freedom.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varexp.errors import InputError
from varexp.reports.formula import names_in
from varexp.reports.labels import describe_filter, format_number, key_label, value_label
from varexp.reports.ranking import WHO_CAN_WIN, require_sign, standing
from varexp.reports.schema import ComparisonSpec, Value
from varexp.reports.selection import Group, ReportedRun, select
from varexp.reports.statistics import Statistic, explain_runs, marks_of, measure
from varexp.reports.tables.build import name_rows, nested_order
from varexp.reports.tables.formats import Table, TableCell

_LEVEL = 0.95
_HEADINGS = ("Difference", f"{_LEVEL:.0%} interval", "Wins", "p")
_SAME_IMAGE = ("dataset.size", "dataset.colour", "dataset.white")
"""An image at another size is no independent sample."""


class _PairedTest(NamedTuple):
    difference: float
    low: float
    high: float
    wins: int
    images: int
    p: float


def differences_by_image(
    runs: Sequence[ReportedRun], spec: ComparisonSpec, value: Value
) -> dict[Group, list[Statistic]]:
    """For each row but the baseline's, the mean difference on each image, between runs of the same noise."""
    known = dict.fromkeys(key for run in runs for key in run.keys)
    image = [key for key in known if key.partition(".")[0] == "dataset" and key not in _SAME_IMAGE]
    rows: dict[Group, list[Statistic]] = {}
    for items, each in measure(runs, spec, value, [*spec.rows, *image]).items():
        if len(select(each.runs, spec.against)) < len(each.runs):
            rows.setdefault(items[: len(spec.rows)], []).append(each)
    if not rows:
        raise InputError(f"All runs match {spec.against}, so there is nothing to compare with them.")
    return rows


def comparison_table(runs: Sequence[ReportedRun], spec: ComparisonSpec, title: str) -> Table:
    found = [differences_by_image(runs, spec, value) for value in spec.values]
    order = nested_order([row for rows in found for row in rows])
    names = [value_label(value, spec.labels) for value in spec.value]
    rows: dict[Group, list[TableCell]] = {}
    records: list[list[object]] = [[*spec.rows, "value", *_PairedTest._fields, "marks"]]
    for row, shown in name_rows(order, spec.labels).items():
        for value, name, by_row in zip(spec.value, names, found, strict=True):
            images = by_row.get(row, [])
            test, marks = _paired_test(images, spec, value), marks_of(run for each in images for run in each.runs)
            # Those may be the hard images, on which the row never reached a tolerance.
            marks += "n" * (test.images > 0 and any(each.text == "n/a" for each in images))
            rows.setdefault(shown, []).extend(_cells(test, value, marks))
            records.append([*row, name, *("" if math.isnan(number) else number for number in test), marks])
    used = [run for by_row in found for images in by_row.values() for each in images for run in each.runs]
    over = [key for key in spec.over if key.partition(".")[0] != "dataset" or key in _SAME_IMAGE]
    notes = [
        f"Each row minus {describe_filter(spec.against, spec.labels)}, on the same image and the same noise. "
        f"An image's differences are averaged over {' and '.join(['its seeds', *over])} first.",
        "Wins counts the images on which the row is better.",
        "The interval and p are those of the two-sided paired t-test across images.",
        *["They are not corrected for making several comparisons."] * (len(records) > 2),
        *explain_runs(used),
        *["n: images on which a run lacks the value, or never reached it, are left out."]
        * any("n" in cell.marks for cells in rows.values() for cell in cells),
        *[WHO_CAN_WIN] * any(not standing((run.values for run in used), names_in(each.value)) for each in spec.value),
        *["n/a: a run lacks the value, or there are too few images that differ."]
        * any(cell.text == "n/a" for cells in rows.values() for cell in cells),
        *[spec.note] * bool(spec.note),
    ]
    columns: list[Group] = [(name, heading) for name in names for heading in _HEADINGS]
    stubs = [key_label(key, spec.labels) for key in spec.rows]
    return Table(title, stubs, columns, rows, notes, records, label=spec.label, width=spec.width)


def _paired_test(images: Sequence[Statistic], spec: ComparisonSpec, value: Value) -> _PairedTest:
    from scipy.special import stdtr, stdtrit

    images = [each for each in images if each.mean is not None]
    differences, count = np.array([each.mean for each in images], dtype=float), len(images)
    wins = sum(_is_win(each, spec, value) for each in images)
    with np.errstate(all="ignore"):
        mean = differences.mean() if count else np.float64("nan")
        error = differences.std(ddof=1) / math.sqrt(count) if count > 1 else math.nan
        reach, p = error * stdtrit(count - 1, (1 + _LEVEL) / 2), 2 * stdtr(count - 1, -abs(mean / error))
        return _PairedTest(float(mean), float(mean - reach), float(mean + reach), wins, count, float(p))


def _is_win(image: Statistic, spec: ComparisonSpec, value: Value) -> bool:
    baseline = select(image.runs, spec.against)
    own = [run for run in image.runs if run not in baseline]
    ours, theirs = (standing((run.values for run in side), names_in(value.value)) for side in (own, baseline))
    return bool(ours) and (not theirs or require_sign(value) * (image.mean or 0) > 0)


def _cells(test: _PairedTest, value: Value, marks: str) -> list[TableCell]:
    widest = max(abs(test.low), abs(test.high))
    like = widest if not value.format and 1e-3 <= widest < 1e6 else None  # All three get the same decimals.

    def signed(number: float) -> str:
        text = format_number(number, value, like)
        return text if text[0] in "+-" else f"+{text}"

    difference = "n/a" if math.isnan(test.difference) else signed(test.difference)
    interval = "n/a" if math.isnan(test.low) else f"{signed(test.low)} to {signed(test.high)}"
    p = "n/a" if math.isnan(test.p) else "< 0.001" if test.p < 0.001 else f"{test.p:.3f}"
    return [TableCell(difference, marks), TableCell(interval), TableCell(f"{test.wins} of {test.images}"), TableCell(p)]
