"""From what a user passes to `restore` to the arrays that a model sees, and back."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from varexp.errors import InputError
from varexp.imaging.arrays import colour_axis, in_numpy
from varexp.operators.measurements.data import (
    as_measurement,
    bind_to_data,
    bind_to_image,
    image_on_grid,
    sampled_map,
    unwrapped,
    user_data,
)
from varexp.operators.measurements.measurement import Geometry, Measurement, natural_image, require_room
from varexp.operators.operator import Grid, Operator
from varexp.result import Array


@dataclass(frozen=True, eq=False)
class Observation:
    data: Array
    """Real floats, with any channels first. They may still hold NaN."""
    grid: Grid
    measurement: Measurement | None = None
    channel_axis: int | None = None
    valid: Array | None = None
    """The entries of `data` that count, if not all do."""
    given_shape: tuple[int, ...] = ()
    """The shape of the data as the user gave them."""
    contradicted: bool = False
    """Whether the user has been warned that the data contradict the operator."""

    @property
    def operator(self) -> Operator | None:
        return None if self.measurement is None else unwrapped(self.measurement)

    @property
    def details(self) -> dict[str, float]:
        """What was settled about the operator, such as its `centre`, for the result's `details`."""
        return {} if self.measurement is None else self.measurement.details

    def inward(self, image: ArrayLike) -> Array:
        """A user's image, such as the clean one, as an array on the grid."""
        return image_on_grid(image, self.grid, Geometry(None, self.grid.spacing, self.channel_axis))

    def outward(self, image: Array) -> Array:
        """An array on the grid, laid out as the user's."""
        natural = natural_image(image, self.grid)
        if self.channel_axis is None:
            return natural
        return np.moveaxis(natural.reshape(-1, *self.grid.shape), 0, self.channel_axis)

    def at_samples(self, weights: Array) -> Array:
        """A map over the user's data, such as `data_weight`, as a map over `data`."""
        if self.measurement is None:
            return weights
        return sampled_map(self.measurement, weights, self.given_shape, self.channel_axis)


def observe(
    f: ArrayLike,
    operator: Any,
    shape: Any,
    spacing: Any,
    channel_axis: int | None,
    *,
    chooses: bool = False,
    data_weight: Any = None,
) -> Observation:
    """The arguments are those of `restore`. If varexp `chooses` the method, it also mends slips that are certain."""
    f, measurement = in_numpy(f), as_measurement(in_numpy(operator))
    if measurement is None or measurement.data_are_pixels:
        channel_axis = colour_axis(_shape_of(f), channel_axis, spacing)
    geometry = Geometry(_as_shape(shape), spacing, channel_axis)
    if measurement is not None:
        bound, samples, valid, contradicted = bind_to_data(
            measurement, f, geometry, chooses=chooses, weight=data_weight
        )
        return Observation(samples, bound.grid, bound, channel_axis, valid, np.shape(f), contradicted)
    data = image_on_grid(f, None, geometry, finite=False)
    if geometry.shape not in (None, np.shape(f)):
        raise InputError(f"Without an operator the image has the shape of f, {np.shape(f)}, and not shape={shape}.")
    own = data.shape[np.iscomplexobj(f) :]
    channels, pixels = (None, own) if channel_axis is None else (own[0], own[1:])
    grid = geometry.grid(pixels, channels, complex_image=np.iscomplexobj(f))
    return Observation(data.reshape(grid.array_shape), grid, None, channel_axis)


def _shape_of(image: Any) -> tuple[int, ...]:
    try:
        return np.shape(image)
    except ValueError:
        raise InputError("The image's rows are not all of one length.") from None


def _as_shape(shape: Any) -> tuple[int, ...] | None:
    if shape is None:
        return None
    sides = np.atleast_1d(np.asarray(shape, object))
    if not sides.size or not all(isinstance(side, int | np.integer) and side > 0 for side in sides):
        raise InputError(f"shape must be whole numbers above 0, as in shape=(128, 96), not {shape!r}.")
    whole = tuple(map(int, sides))
    require_room(f"shape={whole}", "an image", math.prod(whole))
    return whole


def simulate(image: ArrayLike, operator: Any, *, spacing: Any = None, channel_axis: int | None = None) -> Array:
    """The data that `operator` measures of `image`, without noise, and laid out as `restore` takes them.

    Args:
        image: The signal, image or volume. It may be complex if the operator's data are.
        operator: A name, a mapping with `name` and fields, a matrix, a `LinearOperator` or a pair of functions.
        spacing: The distance between neighbouring pixels along each axis. It says that three axes are a volume.
        channel_axis: The axis of a colour image's channels.

    Returns:
        Au. Entries that are no samples, such as those outside a mask, are 0.

    Example:
        >>> import numpy as np, varexp
        >>> varexp.simulate(np.ones((16, 16)), {"name": "radon", "angles": [0, 45, 90]}).shape
        (16, 3)
    """
    if (measurement := as_measurement(in_numpy(operator))) is None:
        raise InputError("simulate needs an operator. Without one, the data are the image itself.")
    image = in_numpy(image)
    channel_axis = colour_axis(_shape_of(image), channel_axis, spacing)
    bound, x = bind_to_image(measurement, image, spacing, channel_axis)
    return np.ascontiguousarray(user_data(bound, bound.forward(x), channel_axis))


def plain_reconstruction(
    data: ArrayLike, operator: Any, *, shape: Any = None, spacing: Any = None, channel_axis: int | None = None
) -> Array:
    """The image that the data give without a model, as a baseline.

    It is zero-filled for `mask` and `fourier`, the filtered back-projection for `radon`, and for `downsample` the
    enlargement by cubic splines or by the bicubic filter. For any other operator A, it is the multiple of A*data that
    fits the data best.

    Args:
        data: What was measured, laid out as `restore` takes it.
        operator: A name, a mapping with `name` and fields, a matrix, a `LinearOperator` or a pair of functions.
        shape: The image's shape, if the operator doesn't imply it.
        spacing: The distance between neighbouring pixels along each axis. It says that three axes are a volume.
        channel_axis: The axis of a colour image's channels.

    Returns:
        The image, laid out as that of `restore`.

    Example:
        >>> import numpy as np, varexp
        >>> varexp.plain_reconstruction(np.ones((4, 6)), {"name": "downsample", "factor": 2}).shape
        (8, 12)
    """
    seen = observe(data, operator, shape, spacing, channel_axis)
    image = seen.data.copy() if seen.measurement is None else seen.measurement.plain(seen.data)
    return np.ascontiguousarray(seen.outward(image.astype(seen.data.dtype, copy=False)))
