"""The weight under a blur or an operator, by a formula that was fitted to the best weights of simulations."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from varexp.imaging.noise import Gaussian
from varexp.models import default_weights
from varexp.models.penalised import Penalised
from varexp.operators.measurements.noise_floor import errors_under_blur
from varexp.parameters.rule import Rule, Solve, Task
from varexp.registry import name_of, register
from varexp.result import Array, Result


class WeightConstants(NamedTuple):
    """Those of the formula in `Calibrated`. `benchmarks/fit_weights.py` fits them."""

    c: float
    p: float
    q: float = 0.0
    r: float = 0.0


PILOT = WeightConstants(1.0, 0.43)
CONSTANTS = {
    "no pilot": WeightConstants(1.15, 0.37),
    "blur": WeightConstants(1.04, 1.05, 0.21, 2.92),
    "scan": WeightConstants(1.43, 0.55, 0.16, -1.24),
}
_PILOT_TOL, _PILOT_ITERATIONS, _SLOW_PILOT_ITERATIONS = 1e-2, 40, 300
"""The solver has no preconditioner for a user's operator or a weighted scan. An unfinished pilot looks like noise."""
_MOST_CORRECTION = 3.0
"""The pilot changes the weight by at most this factor."""
_SCATTER = 1.5
"""The best weights scatter around the formula's by about this factor. A smaller change to α₀ is as likely to harm."""
_MOST_RESIDUAL = 1.2
"""In noise levels. The pilot of a right model leaves less, so what lies beyond is the model's error."""
_MOST_UNEVENNESS = 2.0
"""Of the residual's level across the data. Even noise gives 1.2, and photon noise 2 to 6."""
_BLOCK = 4
"""The contrast of a plain reconstruction is that of blocks of this side, in which its noise averages out."""


class Evidence(NamedTuple):
    """What the formula needs to know of a problem."""

    kind: str
    """A key of `CONSTANTS`."""
    default: float
    """α₀."""
    noise_to_contrast: float
    sparsity: float = 1.0
    residual: float = 1.0
    """In noise levels."""
    least: float = 0.0
    """The least weight."""

    def weight(self, constants: WeightConstants) -> float:
        c, p, q, r = constants
        t = min(self.noise_to_contrast, 10.0)  # Data that hold no image have no contrast.
        factor, first = c * t ** (p - q * math.log2(self.sparsity)) / self.residual**r, PILOT.c * t**PILOT.p
        factor = min(max(factor, first / _MOST_CORRECTION), first * _MOST_CORRECTION)
        return max(self.default * (1.0 if 1 / _SCATTER < factor < _SCATTER else factor), self.least)


@register("parameters", "calibrated")
@dataclass(frozen=True)
class Calibrated(Rule):
    """Under a blur or an operator, the default weight adapted to the image's contrast and to a short pilot solve.

    The default weight α₀ is proportional to the noise level σ. The best weight falls faster than that, unless the image
    is made of flat pieces. So

        α = α₀ · c · t^(p − q·log₂ s) · (σ/ρ)^r,

    where t is σ over the image's contrast, as both reach the data. The pilot gives the residual ρ, and the sparsity s:
    the root mean square of |∇u| over its mean. The four constants are fitted for TV. Masks and downsampling need no
    pilot. If the data show that the kernel or the operator is slightly wrong, that error counts as noise. If
    the noise varies across the data, as photon noise does, α is never below α₀.

    Without a blur or an operator, and for any data term but `l2`, α is α₀. In all cases it is multiplied by the mean of
    the positive values of `data_weight`, so that their unit doesn't matter.

    Example:
        >>> import numpy as np, varexp
        >>> small = np.eye(8) + np.random.default_rng(0).normal(0, 0.01, (8, 8))
        >>> rules = ("calibrated", "default")
        >>> results = [varexp.restore(small, operator="downsample", sigma=0.01, parameters=rule) for rule in rules]
        >>> results[0].parameters["alpha"] < results[1].parameters["alpha"]
        True
    """

    follows_data_weight = True

    def choose(self, task: Task, solve: Solve) -> Result:
        model = task.model
        if not isinstance(model, Penalised) or not model.main_weight or getattr(model, model.main_weight) is not None:
            return solve(model, watch=True)
        if model.fidelity != "l2" or model.forward_model(task.f) is None:
            default = getattr(task.default_model(), model.main_weight)
            return solve(model.weighted(default * _mean_data_weight(model)), watch=True)
        evidence, pilot = gather_evidence(task, model, solve)
        return solve(model.weighted(evidence.weight(CONSTANTS[evidence.kind])), start=pilot, watch=True)


def gather_evidence(task: Task, model: Penalised, solve: Solve) -> tuple[Evidence, Result | None]:
    """The evidence, and the pilot if there was one."""
    f, sigma, kernel_error, at_level = task.f, task.sigma, 0.0, evidence_by_level(model, task.f)
    counted, estimated = _counted(model, f), getattr(task.noise, "estimated", False)
    if model.measurement is None and model.kernel is not None and counted.all():
        level, kernel_error = errors_under_blur(f, model.kernel, task.grid.axes, model.boundary == "periodic")
        if estimated and math.isfinite(level):
            sigma = level
    sigma = default_weights.noise_level(model, f, lambda: Gaussian(sigma))
    # Data that wrap around are simulated, with a kernel that is known. A pilot would fit a measured one's error.
    if kernel_error > sigma and model.boundary != "periodic":
        return at_level(kernel_error)._replace(kind="no pilot"), None
    if (first := at_level(sigma)).kind == "no pilot":
        return first, None
    quick = first.kind == "blur" or (model.data_weight is None and name_of(model.measurement) in ("fourier", "radon"))
    iterations = _PILOT_ITERATIONS if quick else _SLOW_PILOT_ITERATIONS
    pilot = solve(model.weighted(first.weight(PILOT)), tol=_PILOT_TOL, max_iter=iterations)
    squares = np.where(counted, np.square(model.predict(pilot) - f, dtype=np.float64), np.nan)
    residual = float(np.sqrt(np.nanmean(squares)))
    sigma = max(sigma, residual / _MOST_RESIDUAL)
    quiet, noisy = _levels_in_tiles(squares)
    # A scan's pilot fits some values far better than others, so there the residual must also exceed the noise level.
    uneven = noisy > _MOST_UNEVENNESS * quiet and (first.kind == "blur" or (estimated and noisy > sigma))
    least = at_level(max(sigma, task.sigma)).default if uneven else 0.0
    sparsity = _sparsity(pilot.image, task.grid.axes)
    return at_level(sigma)._replace(sparsity=sparsity, residual=residual / sigma or 1.0, least=least), pilot


def evidence_by_level(model: Penalised, f: Array) -> Callable[[float], Evidence]:
    """What is known before the pilot, as a function of the noise level."""
    operator, pixels = model.forward_model(f), getattr(model.measurement, "data_are_pixels", False)
    assert operator is not None
    kind = "blur" if model.measurement is None else "no pilot" if pixels else "scan"
    counted = _counted(model, f)
    if kind == "scan":
        contrast = _contrast(operator.plain(f), operator.grid.axes)
    else:
        contrast = float(f[counted].std()) / (1.0 if model.kernel is None else abs(float(model.kernel.sum())))

    def at_level(level: float) -> Evidence:
        default = default_weights.main_weight(model, f, lambda: Gaussian(level)) * _mean_data_weight(model)
        return Evidence(kind, default, level / operator.noise_gain / contrast if contrast else math.inf)

    return at_level


def _counted(model: Penalised, f: Array) -> Array:
    return np.broadcast_to(np.asarray(1.0 if model.data_weight is None else model.data_weight) > 0, f.shape)


def _mean_data_weight(model: Penalised) -> float:
    weight = np.asarray(1.0 if model.data_weight is None else model.data_weight)
    return float(weight[weight > 0].mean(dtype=np.float64))


def _contrast(image: Array, axes: int) -> float:
    """The standard deviation within the channels."""
    for axis in range(-axes, 0):
        if (count := image.shape[axis] // _BLOCK) >= _BLOCK:
            parts = [image.take(np.arange(count) * _BLOCK + k, axis) for k in range(_BLOCK)]
            image = np.asarray(np.mean(parts, 0, np.float64))
    return float(np.sqrt(np.mean(image.var(axis=tuple(range(-axes, 0))))))


def _levels_in_tiles(squares: Array) -> tuple[float, float]:
    """The level of the residual in the quieter tiles, and in the noisier ones. A tile has about 100 values."""
    long = [axis for axis, size in enumerate(squares.shape) if size >= 16]
    side = round(100 ** (1 / max(len(long), 1)))
    sums, counts = np.nan_to_num(squares), 1.0 * np.isfinite(squares)
    for axis in long:
        starts = np.arange(0, max(squares.shape[axis] - side, 0) + 1, side)
        sums, counts = np.add.reduceat(sums, starts, axis), np.add.reduceat(counts, starts, axis)
    if np.count_nonzero(filled := counts >= 50) < 8:
        return 0.0, 0.0
    quiet, noisy = np.quantile(sums[filled] / counts[filled], [0.15, 0.9])
    return math.sqrt(quiet), math.sqrt(noisy)


def _sparsity(image: Array, axes: int) -> float:
    squares = sum(np.diff(image, axis=axis, append=image.take([-1], axis)) ** 2 for axis in range(-axes, 0))
    lengths = np.sqrt(np.reshape(squares, (-1, *image.shape[-axes:])).sum(axis=0, dtype=np.float64))
    return float(np.sqrt(np.mean(lengths**2)) / lengths.mean()) if lengths.mean() > 0 else 1.0
