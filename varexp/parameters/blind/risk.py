"""Stein's unbiased risk estimate (SURE), with a Monte-Carlo divergence (Ramani, Blu and Unser 2008).

If f is the clean image plus white Gaussian noise, the squared error of a restoration u(f) has at each pixel the mean of

    (u − f)² + 2σ²·∂u/∂f − σ².

With random signs b, b·(u(f + εb) − u(f))/ε estimates ∂u/∂f. Both solves take the same steps from like starts, so
this is the risk of the image that is computed, whether or not it has converged.

For correlated noise with the covariance Σ, the middle term is 2·Σ∂u/∂f. Signs with that covariance estimate it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from varexp.errors import InputError
from varexp.imaging.estimation import Grain
from varexp.imaging.estimation.blocks import sample
from varexp.imaging.estimation.level import as_planes
from varexp.imaging.estimation.variance import fit_variance
from varexp.imaging.noise import Gaussian, PhotonNoise
from varexp.models.model import Model
from varexp.parameters.rule import Solve, Task
from varexp.registry import name_of
from varexp.result import Array, Result, Weight

_NUDGE = 0.05
"""ε/σ."""
_STREAM = int.from_bytes(b"SURE")
"""Keeps the signs independent of noise that was drawn with the same seed."""


class Pair(NamedTuple):
    """The restorations of f and of f + εb."""

    plain: Result
    nudged: Result


class Probe:
    """Estimates the risk of restorations of f. `scale` is ±σ.

    The noise is white and of one level, unless it has a `grain`, or `variances` at each pixel in units of σ². With
    `positive`, the nudged data stay at or above 0.
    """

    def __init__(
        self,
        f: Array,
        scale: float,
        seed: int,
        grain: Grain | None = None,
        *,
        variances: Weight = 1.0,
        positive: bool = False,
    ) -> None:
        bits = np.random.default_rng([_STREAM, seed]).integers(2, size=f.shape, dtype=np.int8)
        self.f, self._scale, self._variance = f, scale, variances
        self._signs = ((2 * bits - 1) * np.sqrt(variances, dtype=f.dtype)).astype(f.dtype, copy=False)
        if grain is not None:
            self._signs, self._variance = grain.colour(self._signs), float(grain.power.mean())
        self._nudged = f + _NUDGE * scale * self._signs
        if positive:
            np.maximum(self._nudged, 0, out=self._nudged)

    def restore(self, solve: Solve, model: Model, iterations: int, start: Pair | None) -> Pair:
        plain, nudged = start or (None, None)
        return Pair(
            solve(model, data=self.f, start=plain, tol=0, max_iter=iterations),
            solve(model, data=self._nudged, start=nudged, tol=0, max_iter=iterations),
        )

    def risk(self, pair: Pair, part: Callable[[Array], Array] = np.asarray) -> Array:
        """The squared error at each pixel in units of σ², or that of a `part`: an orthonormal mix of the channels."""
        residual, response = part(pair.plain.image - self.f), part(pair.nudged.image - pair.plain.image)
        residual *= 1 / self._scale
        residual *= residual
        response *= part(self._signs)
        response *= 2 / (_NUDGE * self._scale)
        residual += response
        residual -= self._variance
        return residual


def noise_scale(task: Task) -> float:
    """±σ, or 0 if there is no noise to remove."""
    if not isinstance(task.noise, Gaussian | PhotonNoise) and task.noise.std() != 0:
        raise InputError(
            f"SURE needs Gaussian noise of one level, or Poisson noise, not {name_of(task.noise)!r}. "
            "Use parameters='platv' or 'default'."
        )
    axes = task.grid.pixel_axes
    rounding = float(np.finfo(task.f.dtype).eps * np.median(np.abs(task.f.flat[:: task.f.size // 4096 | 1])))
    if np.array_equal(task.f.min(axis=axes), task.f.max(axis=axes)) or task.sigma <= rounding:
        return 0.0
    return task.sigma * lean(task.f)


def relative_variances(task: Task, f: Array) -> Weight:
    """The variance at each pixel of f, a part of the task's data, in units of σ².

    For photon noise it is linear in the value, so the noisy value gives it without bias. An estimated level is only
    replaced by a fitted line for counts and for volumes, which have no other blind method.
    """
    noise = task.noise
    if isinstance(noise, PhotonNoise):
        return np.maximum(f / noise.peak + noise.read_sigma**2, 0) / task.sigma**2
    counts = getattr(task.model, "fidelity", None) == "kl"
    if isinstance(noise, Gaussian) and noise.estimated and (counts or task.grid.axes == 3):
        tiles = np.concatenate(sample(as_planes(f, task.grid.channels is not None))).astype(np.float64) / task.sigma
        if min(tiles.shape[1:]) >= 8 and (curve := fit_variance(tiles)) and curve.varies:
            return curve(f / task.sigma)
    return 1.0


def precise(f: Array, scale: float) -> Array:
    """f in a type whose rounding is small beside the nudge."""
    return f.astype(np.float64) if np.abs(f).max() > 2000 * abs(scale) else f


def lean(f: Array) -> float:
    """±1, a sign of f's own. A probe that is multiplied by it makes −f give exactly −u."""
    first = f.flat[0]
    return math.copysign(1.0, next((value - first for value in f.flat[:10_000] if value != first), 1.0))


def outcome(image: Array, objective: float, gap: float, iterations: int = 0, seconds: float = 0.0) -> Result:
    """A result that no single solve made, with a history of one point."""
    point = {"iteration": iterations, "seconds": seconds, "stage": 1, "objective": objective, "gap": gap}
    point["error"] = gap / objective if objective else 0.0
    history = {name: np.array([value]) for name, value in point.items()}
    return Result(image, objective, gap, iterations, "converged", history=history, seconds=seconds)
