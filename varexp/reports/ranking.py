"""Which of several measurements is the best, and which setting of a grid."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from varexp import registry
from varexp.errors import InputError
from varexp.reports.formula import names_in
from varexp.reports.schema import Value
from varexp.reports.selection import Group, canonical
from varexp.reports.statistics import Statistic

_HIGHER = ("psnr", "ssim")
_LOWER = ("mae", "relative_error", "error", "objective", "gap")


def sign_of(value: Value) -> int:
    """1 if a higher value is better, −1 if a lower one is, and 0 if that is not known."""
    if value.better:
        return 1 if value.better == "higher" else -1
    if names_in(value.value) != [value.value]:  # A formula may turn the order around.
        return 0
    if value.value in registry.names("metric"):
        declared = getattr(registry.lookup("metric", value.value), "higher_is_better", None)
        if declared is not None:
            return 1 if declared else -1
    words = value.value.split("_")
    return 1 if words[0] in _HIGHER else -(value.value in _LOWER or "seconds" in words or "iterations" in words)


def require_sign(value: Value) -> int:
    if not (sign := sign_of(value)):
        raise InputError(f"Say which way {value.value!r} is better, as in {{value: {value.value}, better: higher}}.")
    return sign


def is_number(measurement: Statistic) -> bool:
    return measurement.mean is not None and not math.isnan(measurement.mean)


def best_settings(found: Mapping[Group, Statistic], shared: int, value: Value) -> dict[Group, Statistic]:
    """The best of the entries that agree in their first `shared` values, marked if it is on the grid's edge."""
    sign = require_sign(value)
    grids: dict[Group, list[Group]] = {}
    for values in found:
        grids.setdefault(values[:shared], []).append(values)

    def merit(values: Group) -> tuple[bool, float]:
        # A mean that lacks some runs may lack the hard images, so it wins only if no mean is whole.
        each = found[values]
        return ("?" not in each.marks, sign * (each.mean or 0.0)) if is_number(each) else (False, -math.inf)

    winners = {}
    for grid in grids.values():
        best = max(grid, key=merit)
        on_edge = any(_is_end(best[axis], [values[axis] for values in grid]) for axis in range(shared, len(best)))
        earned = "e" * (on_edge and is_number(found[best])) + "?" * any("?" in found[values].marks for values in grid)
        winners[best] = replace(found[best], marks="".join(dict.fromkeys(found[best].marks + earned)))
    return winners


def _is_end(item: str, items: Sequence[str]) -> bool:
    numbers = {number for each in items if isinstance(number := canonical(each), float)}
    return len(numbers) > 1 and canonical(item) in (min(numbers), max(numbers))
