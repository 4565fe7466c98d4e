"""Super-resolution."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from varexp.errors import InputError, require_between
from varexp.operators.measurements.measurement import Geometry, Measurement
from varexp.operators.operator import Sparse
from varexp.registry import register
from varexp.result import Array


@register("operator", "downsample")
@dataclass(frozen=True, eq=False)
class Downsample(Measurement):
    """The means of blocks of pixels. Where `factor` doesn't divide a side of the image, the last block is shorter."""

    factor: int | tuple[int, ...] = 2
    """The side of a block, or one side for each axis."""

    data_are_pixels = True

    def __post_init__(self) -> None:
        for factor in np.ravel(self.factor).tolist():
            require_between("operator.factor", factor, 1, math.inf, closed=True)

    def _factors(self, axes: int) -> tuple[int, ...]:
        if isinstance(self.factor, tuple) and len(self.factor) != axes:
            raise InputError(f"operator.factor needs one number, or one for each of {axes} axes, not {self.factor}.")
        return tuple(np.broadcast_to(self.factor, axes).tolist())

    def for_data(self, data: Array, geometry: Geometry) -> Self:
        channels = None if geometry.channel_axis is None else len(data)
        coarse = data.shape[channels is not None :]
        Geometry(None, geometry.spacing).grid(coarse, channels)  # Three colours must not be enlarged to six slices.
        factors, given = self._factors(len(coarse)), geometry.pixel_shape()
        if given and len(given) == len(coarse) and _blocks(given, factors) == coarse:
            return self.on(geometry.grid(given, channels))
        return self.on(geometry.grid(tuple(np.multiply(coarse, factors).tolist()), channels))

    @property
    def output_shape(self) -> tuple[int, ...]:
        return self.input_shape[: -self.grid.axes] + _blocks(self.grid.shape, self._factors(self.grid.axes))

    @cached_property
    def _block_sides(self) -> list[Array]:
        """For each axis, the number of pixels in each block."""
        pairs = zip(self.grid.shape, self._factors(self.grid.axes), strict=True)
        return [np.diff(np.r_[0:size:factor, size]) for size, factor in pairs]

    @cached_property
    def _block_sizes(self) -> Array:
        return np.asarray(reduce(np.multiply.outer, self._block_sides), np.float32)

    @cached_property
    def norm(self) -> float:
        return float(self._block_sizes.min()) ** -0.5

    def forward(self, x: Array) -> Array:
        for axis, factor in zip(self.grid.pixel_axes, self._factors(self.grid.axes), strict=True):
            along = x.swapaxes(axis, 0)
            sums = along[::factor].copy("K")
            for offset in range(1, min(factor, len(along))):
                sums[: len(along[offset::factor])] += along[offset::factor]
            x = sums.swapaxes(axis, 0)
        return np.ascontiguousarray(x / self._block_sizes)

    def adjoint(self, y: Array) -> Array:
        y = y / self._block_sizes
        for axis, sides in reversed(list(zip(self.grid.pixel_axes, self._block_sides, strict=True))):
            y = y.repeat(sides, axis)
        return y

    def plain(self, data: Array) -> Array:
        """The data enlarged by cubic splines."""
        from scipy import ndimage

        coarse, factors = data.reshape(-1, *data.shape[-self.grid.axes :]), self._factors(self.grid.axes)
        inside = tuple(slice(size) for size in self.grid.shape)
        enlarged = [ndimage.zoom(channel, factors, mode="nearest", grid_mode=True)[inside] for channel in coarse]
        return np.reshape(enlarged, self.input_shape)

    def matrix(self) -> Sparse:
        from scipy import sparse

        blocks = [np.arange(len(sides)).repeat(sides) for sides in self._block_sides]
        along = [sparse.csr_array((1 / np.bincount(each)[each], (each, np.arange(len(each))))) for each in blocks]
        return sparse.csr_array(reduce(sparse.kron, along, sparse.eye_array(self.grid.channels or 1)))

    def noise_level(self, data: Array, estimator: Any) -> float:
        from varexp.imaging.estimation.level import noise_level

        return noise_level(data, estimator, channels=self.grid.channels is not None)


def _blocks(shape: tuple[int, ...], factors: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(-(-size // factor) for size, factor in zip(shape, factors, strict=True))
