"""The search for the one weight with the least estimated error, which `sure`, `upre` and `rehearsal` share."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from varexp.functionals.weighted import typical
from varexp.messages import tracked
from varexp.models.model import Model
from varexp.models.penalised import Penalised
from varexp.parameters.rule import Task
from varexp.result import Array, Result

_Start = TypeVar("_Start")
_REACH = 10
"""The search takes at most this many steps from the default weight."""
_USUAL_TRIALS = 6


@dataclass(frozen=True)
class Descent:
    """The estimated errors of a model at its default weight times whole powers of `ratio`."""

    model: Model
    ratio: float
    risks: dict[int, float]

    @property
    def least(self) -> float:
        return min(self.risks.values())

    @property
    def _best(self) -> int:
        return min(self.risks, key=self.risks.__getitem__)

    def weight(self) -> float:
        """The vertex of the parabola through the best three."""
        best, risks = self._best, self.risks
        position = float(best)
        if abs(best) < _REACH and (bend := risks[best - 1] - 2 * risks[best] + risks[best + 1]) > 0:
            position += (risks[best - 1] - risks[best + 1]) / (2 * bend)
        return float(_main_weight(self.model) * self.ratio**position)

    def recorded_in(self, result: Result, unit: float) -> Result:
        """The result with the curves of the search. The risks are in units of `unit`²."""
        steps = sorted(self.risks)
        weights = _main_weight(self.model) * self.ratio ** np.array(steps)
        search = {"weight": weights, "risk": unit**2 * np.array([self.risks[step] for step in steps])}
        details = {"risk": unit**2 * self.least, "at_edge": abs(self._best) == _REACH, "outer_iterations": len(steps)}
        return replace(result, search=search, details=result.details | details)


def _main_weight(model: Model) -> float:
    return typical(getattr(model, str(model.main_weight)))


def descend(
    model: Model, ratio: float, assess: Callable[[Model, _Start | None], tuple[float, _Start]], look: int = 1
) -> Descent:
    """Walk downhill until the weights within `look` steps of the best one are known.

    `assess` gives a model's estimated error, and something from which the next one can start.
    """
    best, start, risks = 0, None, dict[int, float]()
    trials = tracked(range(_USUAL_TRIALS))
    offsets = sorted(range(look, -look - 1, -1), key=abs)
    while untried := [best + each for each in offsets if best + each not in risks and abs(best + each) <= _REACH]:
        next(trials, None)
        step = untried[0]
        risks[step], state = assess(model.weighted(_main_weight(model) * ratio**step), start)
        if step == best or risks[step] < risks[best]:
            best, start = step, state
    for _ in trials:
        pass
    return Descent(model, ratio, risks)


class Excerpt(NamedTuple):
    """The part of the data on which weights are compared."""

    f: Array
    model: Model
    counted: Array
    """A map of the pixels whose error counts: they are observed, and far enough from where the excerpt was cut."""

    def mean(self, values: Array) -> float:
        return float(values.mean(where=self.counted, dtype=np.float64))

    def mirrored(self, length: int) -> "Excerpt":
        """A signal, followed by its mirror images up to about `length` samples. One with a map or a blur stays."""
        samples = len(self.counted)
        if any(isinstance(value, np.ndarray) for value in vars(self.model).values()):
            return self
        added = max(length // samples - 1, 0) * samples
        longer = np.pad(self.f, [(0, 0)] * (self.f.ndim - 1) + [(0, added)], mode="symmetric")
        return Excerpt(longer, self.model, np.ones(samples + added, bool))


def excerpt(task: Task, model: Model, most_pixels: float) -> Excerpt:
    """The centre of the data, with the model's maps cut to match. One weight needs no more than that."""
    shape, kernel = task.grid.shape, getattr(model, "kernel", None)
    reach = (0,) * len(shape) if kernel is None else (0,) * (len(shape) - kernel.ndim) + kernel.shape
    sides = list(shape)
    if isinstance(model, Penalised) and math.prod(shape) > most_pixels:
        for done, axis in enumerate(np.argsort(shape)):
            sides[axis] = min(shape[axis], max(round(most_pixels ** (1 / (len(shape) - done))), 4 * reach[axis]))
            most_pixels /= sides[axis]
    centre = (slice((whole - side) // 2, (whole + side) // 2) for whole, side in zip(shape, sides, strict=True))
    window: Any = (..., *centre)
    counted = np.zeros(sides, bool)
    margins = [margin * (side < whole) for margin, side, whole in zip(reach, sides, shape, strict=True)]
    counted[tuple(slice(margin, side - margin) for margin, side in zip(margins, sides, strict=True))] = True
    if tuple(sides) != shape:
        maps = {name: value for name, value in vars(model).items() if isinstance(value, np.ndarray)}
        cut: dict[str, Any] = {name: value[window] for name, value in maps.items() if name != "kernel"}
        model = replace(model, **cut, **({} if kernel is None else {"boundary": "mirror"}))
    weight = getattr(model, "data_weight", None)
    if isinstance(weight, np.ndarray) and np.any(observed := counted & (weight > 0)):
        counted = observed
    return Excerpt(np.ascontiguousarray(task.f[window]), model, counted)
