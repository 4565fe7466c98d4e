"""The published difference between two methods, beside ours.

Methods often lie closer together than the tolerance of a cell, so one could pass for another. Their difference on
the same noisy image varies far less between draws than either value does, and tells them apart.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varexp.reports.papers.published import PublishedCell, matches
from varexp.reports.papers.verdicts import JUDGED, CellVerdict
from varexp.reports.selection import Group
from varexp.reports.statistics import measure

VERDICTS = {
    "reproduced": "Our difference lies within the margin of the published one, and no difference at all would not.",
    "differs": "It lies outside the margin.",
    "too small": "It lies within the margin, but so would no difference at all.",
}
COLUMNS = (*PublishedCell._fields[:-1], "baseline", "published", "measured", "spread", "margin", "verdict")


class Difference(NamedTuple):
    cell: PublishedCell
    baseline: str
    published: float
    measured: float
    spread: float | None
    margin: float

    @property
    def verdict(self) -> str:
        if abs(self.measured - self.published) > self.margin:
            return "differs"
        return "reproduced" if abs(self.published) > self.margin else "too small"

    def record(self) -> list[str]:
        numbers = ("" if each is None else f"{each:.4g}" for each in self[2:])
        return [*self.cell[:-1], self.baseline, *numbers, self.verdict]


def compare_differences(verdicts: Sequence[CellVerdict]) -> list[Difference]:
    """For each judged cell whose entry asks for it, the difference from the baseline in the same row."""
    judged = {(each.cell.table, each.cell.key): each for each in verdicts if each.verdict in JUDGED}
    differences = []
    for (table, (image, setting, _, metric)), each in judged.items():
        if (wanted := each.spec.differences) and matches(each.cell, wanted, {}):
            base = judged.get((table, (image, setting, wanted.baseline.lower(), metric)), each)
            if base is not each and (difference := _difference(each, base)):
                differences.append(difference)
    return differences


def _difference(verdict: CellVerdict, base: CellVerdict) -> Difference | None:
    first, second = _by_seed(verdict), _by_seed(base)
    ours = np.array([first[seed] - second[seed] for seed in first if seed in second])
    if not len(ours):
        return None
    published = round(float(verdict.cell.value) - float(base.cell.value), 12)
    spread = float(ours.std(ddof=1)) if len(ours) > 1 else None
    margin = max(abs(published) / 2, 2 * (spread or 0), verdict.tolerance.at(float(base.cell.value)) / 10)
    return Difference(verdict.cell, base.cell.method, published, float(ours.mean()), spread, margin)


def _by_seed(verdict: CellVerdict) -> dict[Group, float]:
    found = measure(verdict.measurement.runs, verdict.spec, verdict.spec.metrics[verdict.cell.metric], ["seed"])
    return {seed: each.mean for seed, each in found.items() if each.mean is not None}
