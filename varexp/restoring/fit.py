"""The check of the fit: whether any image explains the data, to within noise.

A right model leaves a residual that is small, or white and near the noise level. A large weight or an unfinished solve
leaves more, but that is part of an image, and a few steps of least squares remove it. What they can't remove is no
image's doing. So the check doesn't depend on the method, and usually costs one product with A.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from varexp.messages import Setting, warn
from varexp.models.model import Model
from varexp.models.on_grid import WithForwardModel
from varexp.models.penalised import Penalised
from varexp.operators.convolution import ValidConvolution
from varexp.operators.measurements.measurement import Measurement
from varexp.operators.operator import Operator
from varexp.operators.projections import inner, norm
from varexp.restoring.observation import Observation
from varexp.result import Array, Result

_FEWEST_VALUES = 400
"""With fewer, a correlation may be chance."""
_MOST_CORRELATION = 0.4
"""Between neighbouring values. Right scans leave −0.3 to 0.35, and a wrong axis, arc or field of view 0.5 to 0.95."""
_ABOVE_ROUGH_LEVEL, _ABOVE_GIVEN_LEVEL = 1.5, 3.0
"""Least squares never leave more than the noise. These factors allow for a level that is too low."""
_STEPS = 20
_SETTLED = 0.5
"""The share of its power that the second half of the steps leaves of a misfit. Of an image they leave far less."""


def check_fit(seen: Observation, model: Model, result: Result, sigma: float | None = None) -> None:
    """Warn if the blur and the operator can't have given the data.

    `result.image` is still on the grid, and `sigma` is the level of Gaussian noise, if the user gave it.
    """
    f, measurement = seen.data, seen.measurement
    if not isinstance(model, WithForwardModel) or seen.contradicted or not np.isfinite(result.image).all():
        return
    blurs = measurement is None or measurement.data_are_pixels
    if (blurs and model.kernel is None) or (operator := model.forward_model(f)) is None:
        return  # Any picture is the masked or reduced form of some image.
    counted = _counted(seen, model)
    if (count := np.count_nonzero(counted)) < _FEWEST_VALUES:
        return
    residual = np.where(counted, f - _predicted(model, result, f), 0).astype(f.dtype)
    spread, level = float(f[counted].std(dtype=np.float64)), norm(residual) / count**0.5
    if not spread or level <= (negligible := (measurement or Measurement).usual_misfit * spread):
        return
    correlated = _correlation(residual, counted, operator.complex_data) > _MOST_CORRELATION
    by_noise = _ABOVE_ROUGH_LEVEL * _rough_level(f, counted, operator.complex_data) if correlated else np.inf
    by_sigma = _ABOVE_GIVEN_LEVEL * sigma if sigma and model.traits().fidelity == "l2" else np.inf
    if level <= (explained := min(by_noise, by_sigma)):
        return
    levels = [level]
    for rest in islice(_least_squares(operator, residual, counted), _STEPS):
        levels.append(level := norm(rest) / count**0.5)
        if level <= max(negligible, explained):
            return
    if level**2 < _SETTLED * levels[len(levels) // 2] ** 2:
        return
    finding = f"The model doesn't fit the data: no image explains a residual of {level / spread:.0%} of their spread"
    if sigma and level <= by_noise:
        warn(f"{finding}, which is {level / sigma:.2g} times the noise level. Check ", Setting("sigma"), ".")
    elif measurement is None or blurs:
        warn(f"{finding}, and it isn't white like noise. The ", Setting("kernel"), " may be wider than the blur.")
    else:
        warn(f"{finding}, and it isn't white like noise. ", *measurement.misfit_causes(f))


def _predicted(model: WithForwardModel, result: Result, f: Array) -> Array:
    if isinstance(model, Penalised):
        return model.predict(result)
    blur, operator = model.convolution_for(f), model.forward_model(f)
    assert operator is not None
    return operator.forward(blur.extended(result.image) if isinstance(blur, ValidConvolution) else result.image)


def _counted(seen: Observation, model: WithForwardModel) -> Array:
    """The values that count. Those at a blurred image's border don't: it has a check of its own."""
    counted = np.array(np.broadcast_to(True if seen.valid is None else seen.valid, seen.data.shape))
    if model.kernel is not None and seen.data.ndim >= model.kernel.ndim and seen.data.ndim >= seen.grid.axes:
        for axis, size in zip(range(-1, -seen.grid.axes - 1, -1), model.kernel.shape[::-1], strict=False):
            along = np.moveaxis(counted, axis, 0)
            along[: size // 2] = along[max(len(along) - size // 2, 0) :] = False
    return counted


def _correlation(residual: Array, counted: Array, is_complex: bool) -> float:
    """That of neighbouring values, along the axis where it is largest."""
    if is_complex:  # A complex misfit has no steady phase, but neighbours have like sizes.
        sizes = np.hypot(residual[0], residual[1])
        residual = np.where(counted[0], sizes - sizes[counted[0]].mean(), 0)
    products = [inner(along[1:], along[:-1]) for along in _long_axes(residual)]
    return max(products, default=0.0) / (inner(residual, residual) or 1.0)


def _rough_level(f: Array, counted: Array, is_complex: bool) -> float:
    """A level that is no lower than the noise's, whatever its kind: from the smallest second differences.

    Complex data aren't smooth. Most of them are small, though.
    """
    if is_complex:
        return float(np.median(abs(f[counted]))) / 0.6745
    pairs = zip(_long_axes(f), _long_axes(counted), strict=True)
    differences = [np.diff(along, 2, axis=0)[known[2:] & known[1:-1] & known[:-2]] for along, known in pairs]
    # E|noise| = σ·√(2/π), and a second difference has six times the variance.
    return min((float(abs(each).mean()) for each in differences if each.size), default=np.inf) * (np.pi / 12) ** 0.5


def _long_axes(array: Array) -> list[Array]:
    """The array with each axis in front, but for short ones such as the colours."""
    return [np.moveaxis(array, axis, 0) for axis in range(array.ndim) if array.shape[axis] >= 8]


def _least_squares(operator: Operator, residual: Array, counted: Array) -> Iterator[Array]:
    """What is left of the residual after each step of CGLS."""
    gradient = operator.adjoint(residual)
    direction, size = gradient, inner(gradient, gradient)
    while (length := inner(change := operator.forward(direction) * counted, change)) > 0:
        residual = residual - size / length * change
        yield residual
        gradient = operator.adjoint(residual)
        size, before = inner(gradient, gradient), size
        direction = gradient + size / (before or 1) * direction
