"""Super-resolution."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, Literal, Self

import numpy as np

from varexp.errors import InputError, require_between
from varexp.operators.measurements.measurement import Geometry, Measurement
from varexp.operators.operator import Sparse
from varexp.registry import register
from varexp.result import Array

_LARGEST_BLOCK = 2**16
"""In pixels. That is a factor of 256 for an image, and papers stop at 16."""


@register("operator", "downsample")
@dataclass(frozen=True, eq=False)
class Downsample(Measurement):
    """Makes an image smaller: by the means of blocks of pixels, as a sensor does, or by MATLAB's bicubic filter.

    A side of n pixels leaves ⌈n / factor⌉ values. Where `factor` doesn't divide n, the last block is shorter. The
    bicubic filter is the cubic of Keys (1981) with a = −½, widened by `factor`, on the image mirrored at its border.

    Attributes:
        factor: The side of a block, or one side for each axis.
        filter: `mean` of each block, or `bicubic` as in MATLAB's `imresize` with its antialiasing. For that, a sweep
            first cuts the image to a multiple of `factor`.

    Example:
        >>> import varexp
        >>> varexp.simulate([[1.0, 3.0, 0.0, 0.0], [1.0, 3.0, 0.0, 4.0]], {"name": "downsample", "factor": 2})
        array([[2., 1.]])
    """

    factor: int | tuple[int, ...] = 2
    filter: Literal["mean", "bicubic"] = "mean"

    data_are_pixels = cheap = True

    def __post_init__(self) -> None:
        for factor in np.ravel(self.factor).tolist():
            require_between("operator.factor", factor, 1, math.inf, closed=True)

    def _factors(self, axes: int) -> tuple[int, ...]:
        if isinstance(self.factor, tuple) and len(self.factor) != axes:
            raise InputError(f"operator.factor needs one number, or one for each of {axes} axes, not {self.factor}.")
        factors = self.factor if isinstance(self.factor, tuple) else (self.factor,) * axes
        if math.prod(factors) > _LARGEST_BLOCK:
            raise InputError(
                f"operator.factor={self.factor} leaves one value for {math.prod(factors):,} pixels. "
                f"The most is one for {_LARGEST_BLOCK:,}."
            )
        return factors

    def for_data(self, data: Array, geometry: Geometry) -> Self:
        channels = None if geometry.channel_axis is None else len(data)
        coarse = data.shape[channels is not None :]
        Geometry(None, geometry.spacing).grid(coarse, channels)  # Three colours must not be enlarged to six slices.
        factors, given = self._factors(len(coarse)), geometry.pixel_shape()
        if given and len(given) == len(coarse) and _blocks(given, factors) == coarse:
            return self.on(geometry.grid(given, channels))
        fine = tuple(side * factor for side, factor in zip(coarse, factors, strict=True))
        return self.on(geometry.grid(fine, channels, set_by=f"operator.factor={self.factor}"))

    def usable_shape(self, pixels: tuple[int, ...]) -> tuple[int, ...]:
        pairs = zip(pixels, self._factors(len(pixels)), strict=True)
        return pixels if self.filter == "mean" else tuple(side // factor * factor or side for side, factor in pairs)

    @property
    def output_shape(self) -> tuple[int, ...]:
        return self.input_shape[: -self.grid.axes] + _blocks(self.grid.shape, self._factors(self.grid.axes))

    @cached_property
    def _sides(self) -> list[tuple[int, int]]:
        """For each axis, the number of pixels and the factor."""
        return list(zip(self.grid.shape, self._factors(self.grid.axes), strict=True))

    @cached_property
    def _block_sides(self) -> list[Array]:
        """For each axis, the number of pixels in each block."""
        return [np.diff(np.r_[0:size:factor, size]) for size, factor in self._sides]

    @cached_property
    def _block_sizes(self) -> Array:
        return np.asarray(reduce(np.multiply.outer, self._block_sides), np.float32)

    @cached_property
    def _matrices(self) -> list[Sparse]:
        """What the operator does along each axis."""
        from scipy import sparse

        if self.filter == "bicubic":
            return [_bicubic(size, -(-size // factor), factor) for size, factor in self._sides]
        blocks = [np.arange(len(sides)).repeat(sides) for sides in self._block_sides]
        return [sparse.csr_array((1 / np.bincount(each)[each], (each, np.arange(len(each))))) for each in blocks]

    @cached_property
    def _filters(self) -> dict[tuple[str, bool], list[Sparse]]:
        """`_matrices` by the letter of the float type, and by whether they are transposed."""
        return {
            (letter, transposed): [(each.T if transposed else each).tocsr().astype(letter) for each in self._matrices]
            for letter in "fd"
            for transposed in (False, True)
        }

    @cached_property
    def norm(self) -> float:
        if self.filter == "mean":
            return float(self._block_sizes.min()) ** -0.5
        from scipy.linalg import eigvals_banded

        # Values that are more than four apart share no pixel, so each AA* is a band matrix.
        grams = [each @ each.T for each in self._matrices]
        bands = [[np.r_[gram.diagonal(k), np.zeros(k)] for k in range(min(6, gram.shape[0]))] for gram in grams]
        return float(np.prod([eigvals_banded(band, lower=True)[-1] for band in bands])) ** 0.5

    def forward(self, x: Array) -> Array:
        if self.filter == "bicubic":
            return _along_axes(self._filters[x.dtype.char, False], x)
        for axis, factor in zip(self.grid.pixel_axes, self._factors(self.grid.axes), strict=True):
            along = x.swapaxes(axis, 0)
            sums = along[::factor].copy("K")
            for offset in range(1, min(factor, len(along))):
                sums[: len(along[offset::factor])] += along[offset::factor]
            x = sums.swapaxes(axis, 0)
        return np.ascontiguousarray(x / self._block_sizes)

    def adjoint(self, y: Array) -> Array:
        if self.filter == "bicubic":
            return _along_axes(self._filters[y.dtype.char, True], y)
        y = y / self._block_sizes
        for axis, sides in reversed(list(zip(self.grid.pixel_axes, self._block_sides, strict=True))):
            y = y.repeat(sides, axis)
        return y

    def plain(self, data: Array) -> Array:
        """The data enlarged by cubic splines, or for the bicubic filter as by MATLAB's `imresize`."""
        from scipy import ndimage

        if self.filter == "bicubic":
            enlarging = [_bicubic(-(-size // factor), size, 1 / factor) for size, factor in self._sides]
            return _along_axes([each.astype(data.dtype) for each in enlarging], data)
        coarse, factors = data.reshape(-1, *data.shape[-self.grid.axes :]), self._factors(self.grid.axes)
        inside = tuple(slice(size) for size in self.grid.shape)
        enlarged = [ndimage.zoom(channel, factors, mode="nearest", grid_mode=True)[inside] for channel in coarse]
        return np.reshape(enlarged, self.input_shape)

    def matrix(self) -> Sparse:
        from scipy import sparse

        return sparse.csr_array(reduce(sparse.kron, self._matrices, sparse.eye_array(self.grid.channels or 1)))

    def noise_level(self, data: Array, estimator: Any) -> float:
        from varexp.imaging.estimation.level import noise_level

        return noise_level(data, estimator, channels=self.grid.channels is not None)


def _blocks(shape: tuple[int, ...], factors: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(-(-size // factor) for size, factor in zip(shape, factors, strict=True))


def _bicubic(size: int, count: int, step: float) -> Sparse:
    """The matrix that resamples `size` pixels to `count` new ones, each `step` pixels wide."""
    from scipy import sparse

    centres, width = (np.arange(count)[:, None] + 0.5) * step - 0.5, max(step, 1)
    pixels = np.floor(centres - 2 * width).astype(int) + np.arange(int(4 * width) + 2)
    t = np.minimum(abs(pixels - centres) / width, 2)
    weights = np.where(t <= 1, (1.5 * t - 2.5) * t**2 + 1, -0.5 * (t - 1) * (t - 2) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)
    mirrored, used = np.minimum(pixels % (2 * size), (-1 - pixels) % (2 * size)), weights != 0
    return sparse.csr_array((weights[used], (np.nonzero(used)[0], mirrored[used])), shape=(count, size))


def _along_axes(matrices: list[Sparse], x: Array) -> Array:
    """Apply a matrix along each of the last axes. The very last needs a transposed copy, so it gets the small array."""
    pairs = list(zip(range(-len(matrices), 0), matrices, strict=True))
    for axis, matrix in pairs if matrices[-1].shape[0] <= matrices[-1].shape[1] else reversed(pairs):
        along = np.moveaxis(x, axis, 0)
        x = np.moveaxis((matrix @ along.reshape(len(along), -1)).reshape(-1, *along.shape[1:]), 0, axis)
    return np.ascontiguousarray(x)
