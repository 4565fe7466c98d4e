"""Between an operator and its data as a user gives them, and the real samples that a solver works on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from varexp.errors import InputError
from varexp.imaging.arrays import as_image, in_numpy
from varexp.messages import warn
from varexp.operators.measurements.measurement import (
    Contradiction,
    Geometry,
    Measurement,
    as_complex,
    as_parts,
    complex_grid,
)
from varexp.operators.measurements.own import OwnOperator
from varexp.operators.operator import UNBOUND, Grid, Operator, Sparse
from varexp.registry import build, name_of, register
from varexp.result import Array

_MOST_CONTRADICTIONS = 5
_DOT_TESTS = 3
_TOLERANCE = 2e-4
"""Of the dot test. It is well above the rounding of an operator that computes in float32."""


@register("operator", "none")
@dataclass(frozen=True, eq=False)
class NoOperator(Measurement):
    """The data are the image itself.

    Example:
        >>> import varexp
        >>> varexp.plain_reconstruction([[1.0, 2.0], [3.0, 4.0]], "none").tolist()
        [[1.0, 2.0], [3.0, 4.0]]
    """

    def forward(self, x: Array) -> Array:
        return x.copy()

    def adjoint(self, y: Array) -> Array:
        return y.copy()


def as_measurement(operator: Any) -> Measurement | None:
    """From whatever `restore` takes as its `operator`. None stands for no operator."""
    if operator is None:
        return None
    is_class = isinstance(operator, type) and issubclass(operator, Operator)
    named = isinstance(operator, str | Mapping) and not hasattr(operator, "shape")  # A sparse DOK matrix is a mapping.
    built = build("operator", operator) if named or is_class or isinstance(operator, Operator) else None
    if built is None:
        return OwnOperator(linear=operator)
    if isinstance(built, Measurement):
        return None if isinstance(built, NoOperator) else built
    if not isinstance(built, Operator):
        raise InputError(f"The operator {name_of(built)!r} must be a subclass of varexp.terms.Operator.")
    return _Adapted(built)


@dataclass(frozen=True, eq=False)
class _Adapted(Measurement):
    """An operator that knows nothing of measured data. Without `shape`, its image is taken to have the data's."""

    inner: Operator

    def on(self, grid: Grid) -> "_Adapted":
        return replace(self, inner=self.inner.on(grid), grid=grid)

    def for_data(self, data: Array, geometry: Geometry) -> "_Adapted":
        if geometry.shape is None and self.inner.grid != UNBOUND:
            return self.on(self.inner.grid)
        return super().for_data(data, geometry)

    @property
    def output_shape(self) -> tuple[int, ...]:
        return self.inner.output_shape

    @property
    def complex_data(self) -> bool:
        return self.inner.complex_data

    def forward(self, x: Array) -> Array:
        return self.inner.forward(x)

    def adjoint(self, y: Array) -> Array:
        return self.inner.adjoint(y)

    def plain(self, data: Array) -> Array:
        return self.inner.plain(data)

    def matrix(self) -> Sparse | None:
        return self.inner.matrix()


def unwrapped(measurement: Measurement) -> Operator:
    """The operator for a solver, with all that it knows about its own norm and spectrum."""
    return measurement.inner if isinstance(measurement, _Adapted) else measurement


class Binding(NamedTuple):
    operator: Measurement
    """With its grid."""
    samples: Array
    valid: Array | None
    """The samples that count, if a reading has left some out."""
    contradicted: bool
    """Whether a contradiction was found, and left as it is."""


def bind_to_data(
    operator: Measurement, f: ArrayLike, geometry: Geometry, *, chooses: bool = False, weight: Any = None
) -> Binding:
    """The operator with its grid, and the samples in `f`. `weight` is a map over `f`, whose zeros are not looked at.

    Where the data contradict the operator, varexp warns. If it `chooses` the method, it also takes the right reading
    where that is certain, and otherwise refuses data that can't be right.
    """
    if not isinstance(geometry.channel_axis, int | np.integer | None) or isinstance(geometry.channel_axis, bool):
        raise InputError(f"channel_axis must be a whole number, such as -1, not {geometry.channel_axis!r}.")
    data = _channels_first(operator, _as_floats(f, operator.data_are_pixels), geometry.channel_axis)
    weight, counted = np.asarray(weight), None
    if weight.ndim and weight.dtype.kind in "biuf" and weight.any() and not weight.all():
        counted = _spread(operator, weight, np.shape(f), geometry.channel_axis) != 0
    meant, shown, valid = operator, data if counted is None else np.where(counted, data, np.nan), None
    mended: list[Contradiction] = []
    unmended: list[Contradiction] = []
    for _ in range(_MOST_CONTRADICTIONS):
        if (found := next(meant.contradictions(shown, geometry), None)) is None:
            break
        reading = found.reading
        if reading is None or (reading.data is not None and weight.ndim):  # The map may be laid out either way.
            if chooses and found.fatal:
                raise InputError(found.cause, " ", *found.cure)
            unmended.append(found)
            break
        # Even a reading that isn't taken is followed, to find what else is wrong.
        meant, shown = replace(meant, **reading.fields), shown if reading.data is None else reading.data
        shown = shown if reading.valid is None else np.where(reading.valid, shown, np.nan)
        if chooses:
            operator, data = meant, data if reading.data is None else reading.data
            if reading.valid is not None:
                counted = valid = reading.valid & (True if counted is None else counted)
            mended.append(replace(found, cure=(f"So varexp {reading.action}.",)))
        else:
            unmended.append(found)
    try:
        bound, samples = _bound(operator, data, replace(geometry, counted=counted))
    except InputError:
        if unmended and unmended[0].fatal:
            raise InputError(unmended[0].cause, " ", *unmended[0].cure) from None
        raise
    for found in mended + unmended:
        warn(found.cause, " ", *found.cure)
    return Binding(bound, samples, None if valid is None else bound.samples(valid), bool(unmended))


def _bound(operator: Measurement, data: Array, geometry: Geometry) -> tuple[Measurement, Array]:
    bound = operator.for_data(data, geometry)
    if np.iscomplexobj(data) and not bound.complex_data:
        raise InputError(f"The data are complex, and the operator {name_of(unwrapped(bound))!r} gives real ones.")
    samples = _as_reals(bound, bound.samples(data))
    if samples.shape != bound.output_shape:
        given, own = (shape[bound.complex_data :] for shape in (samples.shape, bound.output_shape))
        raise InputError(f"The data have the shape {given}, and the operator gives {own}. Is shape= the image's?")
    if isinstance(bound, OwnOperator) or not type(unwrapped(bound)).__module__.startswith("varexp."):
        _require_adjoint(bound)
    return bound, samples


def bind_to_image(
    operator: Measurement, image: ArrayLike, spacing: ArrayLike | None, channel_axis: int | None
) -> tuple[Measurement, Array]:
    """The operator with its grid, and the image as an array on that grid."""
    x = image_on_grid(image, None, Geometry(None, spacing, channel_axis))
    is_complex = np.iscomplexobj(image)
    shape = x.shape[is_complex:]
    channels = None if channel_axis is None else shape[0]
    grid = Geometry(None, spacing).grid(shape[channels is not None :], channels)
    bound = operator.for_image(complex_grid(grid) if is_complex else grid, channel_axis)
    if is_complex and not bound.complex_data:
        raise InputError(f"The image is complex, and the operator {name_of(unwrapped(bound))!r} takes real ones.")
    return bound, x.reshape(bound.input_shape)


def image_on_grid(image: ArrayLike, grid: Grid | None, geometry: Geometry, *, finite: bool = True) -> Array:
    """A user's real or complex image with its channels first. If it or `grid` is complex, its parts come before."""

    def read(part: ArrayLike) -> Array:
        return as_image(part, geometry.channel_axis, any_axes=True, spacing=geometry.spacing, finite=finite)

    if not (np.iscomplexobj(image := in_numpy(image)) or (grid and grid.complex)):
        return read(image)
    parts = np.stack([read(np.real(image)), read(np.imag(image))])
    return parts if grid is None or geometry.channel_axis is None else parts.reshape(-1, *parts.shape[2:])


def user_data(operator: Measurement, samples: Array, channel_axis: int | None) -> Array:
    """The data that `bind_to_data` would turn into `samples`."""
    data = operator.scattered(as_complex(samples) if operator.complex_data else samples)
    return np.moveaxis(data, 0, channel_axis) if operator.data_have_channels and channel_axis is not None else data


def sampled_map(operator: Measurement, weights: Array, data_shape: tuple[int, ...], channel_axis: int | None) -> Array:
    """A map over the user's data, such as `data_weight`, at the solver's samples."""
    return np.ascontiguousarray(operator.samples(_spread(operator, weights, data_shape, channel_axis)))


def _spread(operator: Measurement, weights: Array, data_shape: tuple[int, ...], channel_axis: int | None) -> Array:
    """A map for each entry of the data, with any channels first."""
    moved = operator.data_have_channels and channel_axis is not None
    if moved and weights.ndim == len(data_shape) - 1:
        weights = np.expand_dims(weights, channel_axis or 0)
    try:
        spread = np.broadcast_to(weights, data_shape)
    except ValueError:
        raise InputError(f"A map over the data must have their shape, {data_shape}, and not {weights.shape}.") from None
    return _channels_first(operator, spread, channel_axis)


def _as_floats(f: ArrayLike, are_pixels: bool) -> Array:
    """Integers that are pixels are scaled as an image's are. Others, such as counts, keep their values."""
    try:
        array = np.asarray(f)
    except ValueError:
        raise InputError("The data's rows are not all of one length.") from None
    if array.dtype.kind not in "biufc" or not array.size or not array.ndim:
        raise InputError(f"The data must be an array of numbers, not {array.dtype} of the shape {array.shape}.")
    if array.dtype.kind == "c":
        data = array.astype(np.complex64 if array.itemsize <= 8 else np.complex128, copy=False)
    elif are_pixels or array.dtype.kind == "f":
        data = as_image(array.reshape(1, -1), finite=False).reshape(array.shape)
    else:
        data = array.astype(np.float64)
    return np.where(f.mask, np.nan, data) if isinstance(f, np.ma.MaskedArray) else data


def _channels_first(operator: Measurement, data: Array, channel_axis: int | None) -> Array:
    if channel_axis is None or not operator.data_have_channels:
        return data
    if not -data.ndim <= channel_axis < data.ndim:
        raise InputError(f"channel_axis={channel_axis} is no axis of data of the shape {data.shape}.")
    return np.moveaxis(data, channel_axis, 0)


def _as_reals(operator: Measurement, samples: Array) -> Array:
    return np.require(as_parts(samples) if operator.complex_data else samples, requirements=["C", "W"])


def _require_adjoint(operator: Operator) -> None:
    """⟨Ax, y⟩ must equal ⟨x, A*y⟩ for random x and y. Their difference estimates the relative error of A*."""
    rng, trials = np.random.default_rng(0), []
    for _ in range(_DOT_TESTS):
        x, y = rng.standard_normal(operator.input_shape), rng.standard_normal(operator.output_shape)
        data, image = operator.forward(x.copy()), operator.adjoint(y.copy())
        for name, output, shape in (("forward", data, y.shape), ("adjoint", image, x.shape)):
            if np.shape(output) != shape:
                raise InputError(f"The operator's {name} returned the shape {np.shape(output)}, and not {shape}.")
            if not np.isfinite(output).all():
                raise InputError(f"The operator's {name} returned NaN or infinite values for a finite array.")
        trials.append((np.vdot(data, y), np.vdot(x, image), np.linalg.norm(data)))
    left, right, typical = np.transpose(trials)
    if not typical.any():
        raise InputError("The operator maps every image to 0, so the data say nothing about the image.")
    error = np.linalg.norm(left - right) / np.linalg.norm(typical)
    if error <= _TOLERANCE:
        return
    if abs(operator.forward(2 * x) - 2 * operator.forward(x).copy()).max() > _TOLERANCE * abs(data).max():
        raise InputError("The operator is not linear, or has no adjoint: twice an image doesn't give twice the data.")
    factor = np.vdot(left, right) / np.vdot(left, left)
    if factor and np.linalg.norm(left - right / factor) <= _TOLERANCE * np.linalg.norm(typical):
        raise InputError(f"The operator's adjoint is wrong by a constant factor. Divide it by {factor:.8g}.")
    raise InputError(
        f"The operator's adjoint is wrong: for random x and y, ⟨Ax, y⟩ and ⟨x, A*y⟩ differ by {error:.1e} of their "
        "size. It must be the conjugate transpose, and neither an inverse nor an approximation."
    )
