"""Which of several measurements is the best, and which setting of a grid."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from varexp.errors import InputError
from varexp.reports.formula import names_in
from varexp.reports.schema import Value
from varexp.reports.selection import Group, canonical
from varexp.reports.statistics import Statistic, marks_of

_HIGHER = ("psnr", "ssim")
_LOWER = ("mae", "relative_error", "left_out_error", "error", "objective", "gap")
_COSTS = {"seconds", "iterations"}
NO_WINNER = "none"
WHO_CAN_WIN = "A run that diverged is never best, and one that missed its tolerance is not best in time or iterations."


def sign_of(value: Value) -> int:
    """1 if a higher value is better, −1 if a lower one is, and 0 if that is not known."""
    if value.better:
        return 1 if value.better == "higher" else -1
    if names_in(value.value) != [value.value]:  # A formula may turn the order around.
        return 0
    words = value.value.split("_")
    return 1 if words[0] in _HIGHER else -(value.value in _LOWER or bool(_COSTS & set(words)))


def standing(rows: Iterable[Mapping[str, Any] | None], columns: Iterable[str]) -> int:
    """Whether a mean of some runs may be called best in `columns`: 2 if so, 1 if no rival has a 2, and 0 if never.

    A run that diverged or gave up has a short time and few iterations, but no result. A mean that lacks some runs (None
    among `rows`) may lack the hard images.
    """
    # A column such as iterations_to_1e-03 is only there if that tolerance was reached.
    costs = {word for column in columns if "_to_" not in column for word in _COSTS & set(column.split("_"))}

    def of_run(row: Mapping[str, Any] | None) -> int:
        if row is None:
            return 1
        if row["status"] == "diverged":
            return 0
        if row["status"] == "converged" or len(costs) != 1:  # The time per iteration needs no convergence.
            return 2
        return int(costs == {"seconds"} and row["status"] == "max_iter" and row.get("stop.tol") == 0)  # A fixed count.

    return min(map(of_run, rows), default=2)


def standing_of(statistic: Statistic, value: Value) -> int:
    return standing((run.values for run in statistic.runs), names_in(value.value)) if is_number(statistic) else 0


def require_sign(value: Value) -> int:
    if not (sign := sign_of(value)):
        raise InputError(f"Say which way {value.value!r} is better, as in {{value: {value.value}, better: higher}}.")
    return sign


def is_number(measurement: Statistic) -> bool:
    return measurement.mean is not None and not math.isnan(measurement.mean)


def best_settings(found: Mapping[Group, Statistic], shared: int, value: Value) -> dict[Group, Statistic]:
    """The best of the entries that agree in their first `shared` values, marked if it is on the grid's edge.

    If none of them can win, its place is taken by a statistic without a mean.
    """
    sign = require_sign(value)
    grids: dict[Group, list[Group]] = {}
    for values in found:
        grids.setdefault(values[:shared], []).append(values)

    winners = {}
    for grid in grids.values():
        best = max(grid, key=lambda values: (standing_of(found[values], value), sign * (found[values].mean or 0.0)))
        runs = [run for values in grid for run in found[values].runs]
        if not standing_of(found[best], value):
            text = NO_WINNER if any(found[values].mean is not None for values in grid) else found[best].text
            winners[best] = Statistic(marks=marks_of(runs), text=text, runs=tuple(runs))
            continue
        on_edge = any(_is_end(best[axis], [values[axis] for values in grid]) for axis in range(shared, len(best)))
        earned = "e" * on_edge + "?" * ("?" in marks_of(runs))
        winners[best] = replace(found[best], marks="".join(dict.fromkeys(found[best].marks + earned)))
    return winners


def _is_end(item: str, items: Sequence[str]) -> bool:
    numbers = {number for each in items if isinstance(number := canonical(each), float)}
    return len(numbers) > 1 and canonical(item) in (min(numbers), max(numbers))
