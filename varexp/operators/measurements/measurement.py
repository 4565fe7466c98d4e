"""What an operator adds if it describes how data were measured."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from varexp.errors import InputError
from varexp.imaging.arrays import as_spacing
from varexp.messages import Setting
from varexp.operators.operator import Grid, Operator
from varexp.result import Array

_MOST_COLOURS = 4
_LEAST_BYTES_PER_ENTRY = 24
"""No solve does with fewer than six arrays of float32."""
_MOST_BYTES = 2**37
"""However large the machine is. That is room for a volume of 1,800³ voxels."""


@dataclass(frozen=True)
class Geometry:
    """What the caller of `restore` said about the image."""

    shape: tuple[int, ...] | None = None
    """The shape of the image as it is returned, with its channel axis if it has one."""
    spacing: Any = None
    channel_axis: int | None = None
    counted: Array | None = field(default=None, compare=False)
    """The entries of the data that count, if not all do."""

    def pixel_shape(self) -> tuple[int, ...] | None:
        """`shape` without the channel axis."""
        if self.shape is None or self.channel_axis is None:
            return self.shape
        if not -len(self.shape) <= self.channel_axis < len(self.shape):
            raise InputError(f"channel_axis={self.channel_axis} is no axis of an image of the shape {self.shape}.")
        return tuple(np.delete(self.shape, self.channel_axis).tolist())

    def grid(
        self, pixels: tuple[int, ...], channels: int | None, *, complex_image: bool = False, set_by: str = ""
    ) -> Grid:
        """The grid for an image that the data imply, which must agree with `shape`.

        `set_by` names the field to blame if the image is too large.
        """
        if set_by:
            require_room(set_by, "an image", (channels or 1) * math.prod(pixels))
        if self.shape is not None:
            given = None if self.channel_axis is None else self.shape[self.channel_axis % len(self.shape)]
            if (self.pixel_shape(), given) != (pixels, channels):
                colour = "" if channels is None else f" and {channels} channels"
                raise InputError(
                    Setting("shape", self.shape), f" doesn't fit the data, which call for {pixels} pixels{colour}."
                )
        if len(pixels) not in (1, 2, 3):
            raise InputError(f"A signal has one axis, an image two and a volume three, not the shape {pixels}.")
        if len(pixels) == 3 and channels is self.spacing is None and min(pixels[0], pixels[2]) <= _MOST_COLOURS:
            raise InputError(
                f"The third axis of an image of shape {pixels} is ambiguous. Pass ",
                Setting("channel_axis", 0 if pixels[0] < pixels[2] else -1),
                " if it is colour, or ",
                Setting("spacing", (1, 1, 1), command="--spacing 1,1,1"),
                " if it is a volume.",
            )
        if len(pixels) == 1 and self.shape is self.spacing is None and (channels or 0) > _MOST_COLOURS:
            raise InputError(
                f"This is a signal with {channels} channels. Pass ",
                Setting("spacing", 1),
                " if it is one, or leave ",
                Setting("channel_axis"),
                " out for a grey image.",
            )
        grid = Grid(pixels, as_spacing(self.spacing, len(pixels)), channels)
        return complex_grid(grid) if complex_image else grid


@dataclass(frozen=True, eq=False)
class Reading:
    """What a user must have meant, as changes to the operator and the data."""

    action: str
    """Completes the sentence "So varexp …"."""
    fields: Mapping[str, Any] = field(default_factory=dict)
    """New values for the operator's fields."""
    data: Array | None = None
    """The data in their right arrangement, with any channels first."""
    valid: Array | None = None
    """The entries of the data that count."""


@dataclass(frozen=True, eq=False)
class Contradiction:
    """A sign that the operator, as it was described, can't have measured the data."""

    cause: str
    cure: tuple[str | Setting, ...]
    reading: Reading | None = None
    """It is given only if it is certain. varexp takes it if it chooses the method."""
    fatal: bool = False
    """Whether no result could be right. Without a reading, the data are then refused if varexp chooses the method."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement(Operator):
    """An operator that can take its shapes from measured data, and in a sweep makes its own pattern.

    Measured data have their channels first, may be complex, and may have entries that are no samples. The solver gets
    the samples alone, as real numbers.
    """

    data_are_pixels: ClassVar[bool] = False
    """Whether the data have the units of an image, so that integers are scaled by their type's range."""
    data_have_channels: ClassVar[bool] = True
    """Whether `channel_axis` is an axis of the data as well as of the image."""
    usual_misfit: ClassVar[float] = 0.025
    """The residual that a right model may leave, over the data's spread. A measured CT scan leaves 0.015."""

    def for_data(self, data: Array, geometry: Geometry) -> Self:
        """The operator that measured `data`, with its grid. Data that it can't have measured are refused."""
        channels = None if geometry.channel_axis is None else len(data)
        return self.on(geometry.grid(geometry.pixel_shape() or data.shape[channels is not None :], channels))

    def contradictions(self, data: Array, geometry: Geometry) -> Iterator[Contradiction]:
        """What in the data speaks against the operator. Only the first is used, and after its reading the next.

        It is asked before `for_data`, so the data may have any shape. Entries that don't count hold NaN.
        """
        return iter(())

    def misfit_causes(self, data: Array) -> tuple[str | Setting, ...]:
        """Why no image may explain the solver's data, and what to try. It is asked if the check of the fit fails."""
        return ("Check that the operator describes how the data were measured.",)

    def for_image(self, grid: Grid, channel_axis: int | None) -> Self:
        """The operator that is to measure an image on `grid`, whose channels the caller keeps at `channel_axis`."""
        return self.on(grid)

    def usable_shape(self, pixels: tuple[int, ...]) -> tuple[int, ...]:
        """The shape to which a sweep first cuts a clean image, from its top left corner."""
        return pixels

    @property
    def details(self) -> dict[str, float]:
        """What `for_data` has settled, for the result's `details`."""
        return {}

    def drawn(self, grid: Grid, rng: np.random.Generator) -> Self:
        """The operator of a sweep's run, for a real image on `grid`. What its fields leave open is drawn from `rng`."""
        return self

    def samples(self, data: Array) -> Array:
        """The entries of an array like the data that count."""
        return data

    def scattered(self, samples: Array) -> Array:
        """The inverse of `samples`, with 0 in all other entries."""
        return samples

    def noise_level(self, data: Array, estimator: Any) -> float | None:
        """The standard deviation of the noise in the solver's data. None leaves it to `noise_floor`.

        It may err upwards. Entries that don't count hold NaN.
        """
        return None

    def least_noise_level(self, data: Array) -> float:
        """A level that the noise certainly has. If `noise_level` is near it, no time is spent on lowering that."""
        return 0.0

    def _read_arrays(self, **least_axes: int | None) -> None:
        """Turn these fields into arrays, if they hold a list or name a file as FILE or FILE:NAME."""
        for name, axes in least_axes.items():
            value = getattr(self, name)
            if isinstance(value, str | os.PathLike):
                from varexp.imaging.files import read_array

                try:
                    value = read_array(os.path.expanduser(value), ndim=axes)
                except InputError as error:
                    raise InputError(f"operator.{name}: ", *error.args) from None
            try:
                object.__setattr__(self, name, None if value is None else np.asarray(value))
            except ValueError:
                raise InputError(f"The rows of operator.{name} are not all of one length.") from None

    def _refuse_unused(self, given: str, *unused: str) -> None:
        """The field `given` holds what a sweep would otherwise make from the others."""
        for each in fields(self):
            if each.name in unused and getattr(self, given) is not None and getattr(self, each.name) != each.default:
                raise InputError(f"operator.{each.name} has no effect beside operator.{given}. Give only one of them.")


def require_room(cause: str, what: str, entries: int) -> None:
    """Refuse a setting that calls for an array with which no solve would fit into the memory."""
    room = _MOST_BYTES
    if hasattr(os, "sysconf"):
        room = min(room, os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    if (needed := entries * _LEAST_BYTES_PER_ENTRY) > room:
        raise InputError(
            f"{cause} calls for {what} of {entries:,} values. A solve would need over {needed / 1e9:,.0f} GB, and has "
            f"room for {room / 1e9:,.0f} GB."
        )


def complex_grid(grid: Grid) -> Grid:
    """The grid of complex images: the real parts of all channels, and then their imaginary parts."""
    return replace(grid, channels=2 * (grid.channels or 1), complex=True)


def as_parts(z: Array) -> Array:
    return np.stack([z.real, z.imag])


def as_complex(parts: Array) -> Array:
    z = np.empty(parts.shape[1:], np.result_type(parts.dtype, np.complex64))
    z.real, z.imag = parts
    return z


def natural_shape(grid: Grid) -> tuple[int, ...]:
    """The shape of the real or complex image that an array on `grid` stands for."""
    if not grid.complex:
        return grid.array_shape
    return grid.shape if grid.channels == 2 else (grid.array_shape[0] // 2, *grid.shape)


def natural_image(x: Array, grid: Grid) -> Array:
    """An array on `grid` as the real or complex image that it stands for."""
    return as_complex(x.reshape(2, *natural_shape(grid))) if grid.complex else x


def grid_array(image: Array, grid: Grid) -> Array:
    """The inverse of `natural_image`, and its adjoint: a real grid takes the real part."""
    return as_parts(image).reshape(grid.array_shape) if grid.complex else np.ascontiguousarray(image.real)


def as_mask(mask: ArrayLike) -> Array:
    """Booleans from an array that holds 0 and one other value, such as 1 or 255."""
    array = np.asarray(mask)
    if array.dtype.kind not in "biufc" or not np.isfinite(array).all() or len(np.unique(array[array != 0])) > 1:
        raise InputError(
            "mask must be true where a sample was taken, and false elsewhere. Give weights as data_weight."
        )
    if not array.any():
        raise InputError("mask is false everywhere, so there is no sample. It must be true where a sample was taken.")
    return np.asarray(array != 0)
