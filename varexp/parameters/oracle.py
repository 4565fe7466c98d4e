"""The best weights in hindsight."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from varexp.errors import InputError, require_positive
from varexp.models.model import Case, Model
from varexp.parameters.rule import Rule, Solve, Task, with_curves_of
from varexp.registry import build, name_of, register, schema
from varexp.result import Array, Result

_REACH = 16
"""The search stays within this factor of a weight's default."""
_REACH_WITH_OPERATOR = 4096
"""Under a blur or another operator, the best weight depends on more than the noise, and may lie far off."""
_REACH_OF_COUNTS, _LEAST_RANGE_OF_COUNTS = 32, 1000
"""A whole number, such as `steps`, is searched from 1 to this many times its default, and at least that far."""
_FIRST_STEP, _FIRST_STEP_OF_COUNTS = 0.4, 0.7
"""The first step of the search, in the logarithm of the weight. That of a count must get from 1 to 2."""
_GOLDEN = (3 - 5**0.5) / 2
_LARGEST = 1e300

_log = logging.getLogger("varexp")


@register("parameters", "oracle")
@dataclass(frozen=True)
class Oracle(Rule):
    """The weight that scores best against the clean image, or several weights at once.

    The search walks uphill from the default weight until it brackets a maximum, and narrows the bracket. With several
    `weights`, Nelder and Mead's method goes on from there. A field that is a whole number, such as `steps`, stays one.

    Attributes:
        low: The least value of the first weight. None is 1/16 of its default, 1/4096 for a model with a solver under an
            operator, 0.1 for c, and 1 for a whole number.
        high: The largest value of the first weight. None is as far above its default, 0.9999 for c, and 32 times the
            default or 1000 for a whole number.
        precision: The search ends once it knows the best weights to within this share.
        weights: The model's fields to search, such as [alpha1, alpha0]. Empty means its main weight.
        metric: The name of a metric, or in Python any function of an image and the clean image.
        warn_at_edge: Whether to warn if the best weight lies at an end of its range. `details["at_edge"]` says so in
            any case.

    Example:
        >>> import numpy as np, varexp
        >>> clean = np.kron(np.eye(2), np.ones((8, 8)))
        >>> f = np.random.default_rng(0).normal(clean, 0.1)
        >>> result = varexp.restore(f, model="tv", parameters="oracle", clean=clean)
        >>> print(result.search["psnr"].max() > 25)
        True
    """

    low: float | None = None
    high: float | None = None
    precision: float = 0.05
    weights: tuple[str, ...] = ()
    metric: Any = "psnr"
    warn_at_edge: bool = True

    needs_clean = True

    def __post_init__(self) -> None:
        for name in ("low", "high", "precision"):
            require_positive(name, getattr(self, name))
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise InputError(f"The oracle's range is empty: low is {self.low:g}, and high is {self.high:g}.")
        if len(set(self.weights)) < len(self.weights):
            raise InputError(f"parameters.weights names a weight twice: {', '.join(self.weights)}.")
        self._metric()

    def declines(self, case: Case) -> str | None:
        model = case.model
        if not self.weights and model.main_weight is None:
            return "it has no main weight. Name the field to search in parameters.weights"
        numbers = [field.name for field in schema(type(model)) if _may_be_weight(getattr(model, field.name))]
        if strange := [name for name in self.weights if name not in numbers]:
            return f"it has no weight {strange[0]!r}. Its weights are {', '.join(numbers)}"
        return None

    def choose(self, task: Task, solve: Solve) -> Result:
        assert task.clean is not None
        model, (metric_name, metric) = task.default_model(), self._metric()
        axes = self._axes(model)
        trials = _Trials(model, axes, solve, metric, task.clean)
        first, others = axes[0], [axis.start for axis in axes[1:]]
        _along_line(lambda at: trials.quality([at, *others]), first, self.precision)
        if others:
            _by_simplex(trials.quality, trials.best, [(axis.low, axis.high) for axis in axes], self.precision)
        trials.try_neighbouring_counts(self.precision)
        edges = trials.edges()
        for axis in edges if self.warn_at_edge else ():
            low, high = (_number(trials.at_end(axis, end), axis.name) for end in (axis.low, axis.high))
            _log.warning("The best %s lies on the edge of its range, from %g to %g.", axis.name, low, high)

        result = trials.final(curves=task.monitor is not None)
        positions = sorted(trials.scores)
        tried = {axis.name: np.array([_number(trials.model_at(at), axis.name) for at in positions]) for axis in axes}
        search = {"weight": tried[first.name], metric_name: np.array([trials.scores[at] for at in positions])}
        details = result.details | {"at_edge": bool(edges), "outer_iterations": len(positions)}
        return replace(result, search=search | (tried if others else {}), details=details)

    def _metric(self) -> tuple[str, Callable[[Array, Array], float]]:
        if callable(self.metric) and not hasattr(self.metric, "__dataclass_fields__"):
            return getattr(self.metric, "__name__", "metric"), self.metric
        metric = build("metric", self.metric)
        return name_of(metric), metric

    def _axes(self, model: Model) -> list["_Axis"]:
        traits = model.traits()
        reach = _REACH_WITH_OPERATOR if (traits.blur or traits.operator) and model.minimises else _REACH
        first, *others = self.weights or (str(model.main_weight),)
        return [_axis(model, first, reach, self.low, self.high), *(_axis(model, name, _REACH) for name in others)]


def _may_be_weight(value: object) -> bool:
    return value is None or isinstance(value, float | np.ndarray) or type(value) is int


def _number(model: Model, name: str) -> float:
    """One positive number for a weight or a weight map."""
    if (weight := getattr(model, name)) is None:
        raise InputError(f"The weight {name!r} has no default here. Give it a value for the search to start from.")
    return float(np.mean(weight)) or 1e-30


class _Axis(NamedTuple):
    """A weight's start and range, as positions on the scale along which it is searched."""

    name: str
    start: float
    low: float
    high: float
    whole: bool
    """Whether the weight is a whole number."""

    def rounded(self, position: float) -> float:
        return math.log(max(round(math.exp(position)), 1)) if self.whole else float(position)

    def weight(self, position: float) -> float:
        if self.whole:
            return max(round(math.exp(position)), 1)
        return 1 / (1 + math.exp(-position)) if self.name == "c" else math.exp(position)


def _position(name: str, weight: float) -> float:
    """log w, but log(c/(1 − c)) for the weight c, which is a share."""
    return -math.log(1 / min(weight, 1 - 1e-9) - 1) if name == "c" else math.log(weight)


def _axis(model: Model, name: str, reach: float, low: float | None = None, high: float | None = None) -> _Axis:
    default = _number(model, name)
    count = any(field.name == name and field.type in (int, "int", int | None, "int | None") for field in fields(model))
    usual = (0.1, 0.9999) if name == "c" else (default / reach, default * reach)
    usual = (1, max(default * _REACH_OF_COUNTS, _LEAST_RANGE_OF_COUNTS)) if count else usual
    first, last = _position(name, low or usual[0]), _position(name, high or usual[1])
    if first >= last:  # One end was given, beyond the default of the other.
        first, last = (first, first + 3) if low else (last - 3, last)
    return _Axis(name, min(max(_position(name, default), first), last), first, last, count)


class _Trials:
    """The weights that were tried, by their positions on the axes, and their scores. Solves start from the best."""

    def __init__(
        self, model: Model, axes: list[_Axis], solve: Solve, metric: Callable[[Array, Array], float], clean: Array
    ) -> None:
        self.scores: dict[tuple[float, ...], float] = {}
        self.best: tuple[float, ...] = ()
        self._model, self._axes, self._solve, self._metric, self._clean = model, axes, solve, metric, clean
        self._best_result: Result | None = None
        self._higher_is_better: bool | None = getattr(metric, "higher_is_better", None)

    def model_at(self, positions: Sequence[float]) -> Model:
        """The main weight takes the others along, as α₁ does α₀. Their positions then change them from there."""
        model = self._model
        for axis, position in zip(self._axes, positions, strict=True):
            if axis.name == model.main_weight:
                model = model.weighted(axis.weight(position))
        for axis, position in zip(self._axes, positions, strict=True):
            if axis.name != model.main_weight:
                moved = 0.0
                if axis is not self._axes[0]:
                    moved = _position(axis.name, _number(model, axis.name)) - axis.start
                change: dict[str, Any] = {axis.name: axis.weight(position + moved)}
                model = replace(model, **change)
        return model

    def at_end(self, axis: _Axis, end: float) -> Model:
        return self.model_at([end if each is axis else at for each, at in zip(self._axes, self.best, strict=True)])

    def quality(self, positions: Sequence[float]) -> float:
        """The score, with the sign that makes more of it better. A diverged solve has the least."""
        key = tuple(axis.rounded(at) for axis, at in zip(self._axes, positions, strict=True))
        if key not in self.scores:
            result = self._solve(self.model_at(key), start=self._best_result)
            self.scores[key] = math.nan if result.status == "diverged" else self._score(result.image)
            if not self.best or self.quality(key) >= self.quality(self.best):
                self.best, self._best_result = key, result
        score = self.scores[key] if self._higher_is_better else -self.scores[key]
        return -_LARGEST if math.isnan(score) else min(max(score, -_LARGEST), _LARGEST)

    def try_neighbouring_counts(self, precision: float) -> None:
        """Go up or down by 1 while that helps. Rounding makes plateaus among small counts, on which a search ends."""
        for n, axis in enumerate(self._axes):
            for change in (1, -1) if axis.whole else ():
                while 0 < (count := axis.weight(self.best[n]) + change) <= 1 / precision:
                    before, position = self.quality(self.best), math.log(count)
                    inside = axis.low <= position <= axis.high
                    if not inside or self.quality([*self.best[:n], position, *self.best[n + 1 :]]) <= before:
                        break

    def _score(self, image: Array) -> float:
        score = float(self._metric(image, self._clean))
        if self._higher_is_better is None:  # The clean image itself shows which way is better.
            with np.errstate(all="ignore"):
                self._higher_is_better = not float(self._metric(self._clean, self._clean)) < score
        return score

    def edges(self) -> list[_Axis]:
        """The axes at one of whose ends the score is as good as anywhere."""
        tops = [key for key in self.scores if self.quality(key) >= self.quality(self.best)]
        ends = [{axis.rounded(axis.low), axis.rounded(axis.high)} for axis in self._axes]
        # Nothing lies below one step, so that is no edge of the search.
        ends = [each - {0.0} if axis.whole else each for axis, each in zip(self._axes, ends, strict=True)]
        return [axis for n, axis in enumerate(self._axes) if any(key[n] in ends[n] for key in tops)]

    def final(self, *, curves: bool) -> Result:
        """The result at the best weights, with the curves of a solve from scratch.

        That solve is itself the result, unless the warm starts of the search got further than it does.
        """
        assert self._best_result is not None
        if not self._model.minimises:  # It has no start to depend on.
            again = curves and self._best_result.history
            return self._solve(self.model_at(self.best), watch=True) if again else self._best_result
        whole = self._solve(self.model_at(self.best), watch=True)
        score, searched, default = self._score(whole.image), self.scores[self.best], next(iter(self.scores.values()))
        beats_default = score >= default if self._higher_is_better else score <= default
        if whole.status == "converged" and beats_default and math.isclose(score, searched, rel_tol=1e-3):
            self.scores[self.best] = score
            return whole
        return with_curves_of(whole, self._best_result)


def _along_line(quality: Callable[[float], float], axis: _Axis, width: float) -> None:
    """Walk uphill until a maximum is bracketed, and narrow the bracket to `width` by golden sections."""
    middle, low, high = axis.start, axis.low, axis.high
    step = _FIRST_STEP_OF_COUNTS if axis.whole else _FIRST_STEP
    quality(middle)
    left, right = max(middle - step, low), min(middle + step, high)
    while quality(right) > quality(middle):
        step *= 1.6
        left, middle, right = middle, right, min(right + step, high)
    while quality(left) > quality(middle):
        step *= 1.6
        left, middle, right = max(left - step, low), left, middle
    while right - left > width:
        far = left if middle - left > right - middle else right
        probe = middle + _GOLDEN * (far - middle)
        if quality(probe) > quality(middle):
            middle, probe = probe, middle
        left, right = (probe, right) if probe < middle else (left, probe)


def _by_simplex(
    quality: Callable[[Sequence[float]], float],
    start: Sequence[float],
    ranges: Sequence[tuple[float, float]],
    width: float,
) -> None:
    """Nelder and Mead's search, until its simplex is `width` wide. It can follow a ridge oblique to the axes."""
    from scipy.optimize import minimize

    # Steps as long as a factor of e get off a plateau, such as TGV's where α₀ is so large that it acts as TV.
    low, high = np.transpose(ranges)
    steps = np.where(start - low > 1, -1, np.minimum(high - start, 1))
    steps = np.where(steps == 0, low - start, steps)
    simplex = np.vstack([start, np.add(start, np.diag(steps))])
    options = {"initial_simplex": simplex, "xatol": width, "fatol": np.inf, "maxfev": 50 * len(start)}
    minimize(lambda at: -quality(at), start, method="Nelder-Mead", bounds=ranges, options=options)
