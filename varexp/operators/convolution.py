"""Blur as a linear operator, by fast transforms."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from types import EllipsisType
from typing import Literal

import numpy as np

from varexp.operators.operator import UNBOUND, Grid, Operator
from varexp.operators.transforms import Basis, Spectrum, cosine_filter, fourier_filter, frequencies
from varexp.result import Array

Boundary = Literal["periodic", "mirror", "free"]
Window = tuple[EllipsisType | slice, ...]
"""An index that cuts a box out of the last axes."""


@dataclass(frozen=True, eq=False)
class Convolution(Operator):
    """u ↦ k∗u on the last axes: `scipy.ndimage.convolve` with the mode "wrap" (periodic) or "reflect" (mirror).

    The Fourier transform diagonalises a periodic blur, and the cosine transform a mirrored one whose kernel is
    symmetric along each axis. Any other is a periodic blur on a grid with mirrored margins, cropped afterwards.
    """

    kernel: Array
    shape: tuple[int, ...]
    boundary: Literal["periodic", "mirror"] = "periodic"
    _multipliers: dict[np.dtype, Array] = field(default_factory=dict, init=False, repr=False)

    cheap = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "kernel", np.asarray(self.kernel, np.float64))
        object.__setattr__(self, "shape", tuple(self.shape[-self.kernel.ndim :]))
        if self.grid is UNBOUND:
            object.__setattr__(self, "grid", Grid(self.shape))

    def forward(self, x: Array) -> Array:
        if not any(self._margins):
            return self._filter(x, adjoint=False)
        blurred = self._filter(np.pad(x, self._padding(x), "symmetric"), adjoint=False)
        inside = [slice(margin, margin + size) for margin, size in zip(self._margins, self.shape, strict=True)]
        return np.ascontiguousarray(blurred[tuple([slice(None)] * (x.ndim - len(inside)) + inside)])

    def adjoint(self, y: Array) -> Array:
        if not any(self._margins):
            return self._filter(y, adjoint=True)
        spread = self._filter(np.pad(y, self._padding(y)), adjoint=True)
        for axis, (margin, size) in enumerate(zip(self._margins, self.shape, strict=True), -len(self.shape)):
            spread = _fold(spread.swapaxes(axis, 0), margin, size).swapaxes(axis, 0)
        return np.ascontiguousarray(spread)

    @property
    def transfer(self) -> Array:
        """What the transform's coefficients are multiplied by."""
        return self.multiplier(np.dtype(np.float64))

    def _transfer(self, dtype: np.dtype) -> Array:
        from scipy import fft

        if self._symmetric:
            factors = self.kernel
            for frequency, size in zip(frequencies(self.shape, "cosine"), self.kernel.shape, strict=True):
                waves = np.cos(2 * np.pi * np.outer(np.arange(size) - size // 2, frequency))
                factors = np.tensordot(factors, waves, (0, 0))
            return factors.astype(dtype, copy=False)
        # One axis at a time, so that the zeros along the others are never transformed.
        factors = self.kernel
        for axis in reversed(range(factors.ndim)):
            side, size = self._padded_shape[axis], factors.shape[axis]
            placed = np.zeros((*factors.shape[:axis], side, *factors.shape[axis + 1 :]), factors.dtype)
            placed.swapaxes(0, axis)[(np.arange(size) - size // 2) % side] = factors.swapaxes(0, axis)
            factors = fft.rfft(placed) if axis == placed.ndim - 1 else fft.fft(placed, axis=axis, overwrite_x=True)
        return np.ascontiguousarray(factors, np.result_type(dtype, np.complex64))

    def multiplier(self, dtype: np.dtype) -> Array:
        """`transfer`, for arrays of this float type."""
        if dtype not in self._multipliers:
            self._multipliers[dtype] = self._transfer(dtype)
        return self._multipliers[dtype]

    @property
    def diagonalised(self) -> bool:
        """Whether the blur is a product in the `basis`, and needs no margins."""
        return not any(self._margins)

    @property
    def basis(self) -> Basis:
        return "cosine" if self._symmetric else "fourier"

    @cached_property
    def spectrum(self) -> Spectrum | None:
        return Spectrum(self.basis, np.abs(self.transfer) ** 2) if self.diagonalised else None

    @cached_property
    def norm(self) -> float:
        if not self.diagonalised:
            return float(np.max(self.diagonal_bound)) ** 0.5
        return float(self.kernel.sum() if self.kernel.min() >= 0 else np.abs(self.transfer).max())

    @cached_property
    def diagonal_bound(self) -> Array | float:
        return self.norm**2 if self.diagonalised else _column_sums(self, np.float64)

    @cached_property
    def noise_gain(self) -> float:
        return float(np.linalg.norm(self.kernel))

    def plain(self, data: Array) -> Array:
        gain = float(self.kernel.sum())
        return data if abs(gain - 1) < 1e-12 else data / gain

    @cached_property
    def _symmetric(self) -> bool:
        kernel, rounding = self.kernel, 4e-16 * np.abs(self.kernel).max()
        return self.boundary == "mirror" and all(
            size % 2 and np.abs(kernel - np.flip(kernel, axis)).max() <= rounding
            for axis, size in enumerate(kernel.shape)
        )

    @cached_property
    def _margins(self) -> list[int]:
        padded = self.boundary == "mirror" and not self._symmetric
        return [size // 2 * padded for size in self.kernel.shape]

    @cached_property
    def _padded_shape(self) -> list[int]:
        from scipy import fft

        sides = zip(self.shape, self._margins, strict=True)
        return [fft.next_fast_len(size + 2 * margin, real=True) if margin else size for size, margin in sides]

    def _filter(self, u: Array, adjoint: bool) -> Array:
        if self._symmetric:
            return cosine_filter(u, self.multiplier(u.dtype), len(self.shape))
        return fourier_filter(u, self.multiplier(u.dtype), len(self.shape), conjugate=adjoint)

    def _padding(self, u: Array) -> list[tuple[int, int]]:
        sides = zip(self._margins, self.shape, self._padded_shape, strict=True)
        leading = [(0, 0)] * (u.ndim - len(self.shape))
        return leading + [(margin, padded - size - margin) for margin, size, padded in sides]


@dataclass(frozen=True, eq=False)
class ValidConvolution(Operator):
    """k∗u at those pixels whose whole neighbourhood lies inside u. Nothing is assumed beyond the border.

    Its `grid` is that of u, which exceeds the blurred image by the kernel's size − 1. The kernel has one axis for each
    of the grid's. The result is that of `scipy.ndimage.convolve`, in any mode, cut to `window`.

    Example:
        >>> import numpy as np
        >>> from varexp.operators.convolution import ValidConvolution
        >>> from varexp.terms import Grid
        >>> blur = ValidConvolution.onto(Grid((2,)), np.array([0.25, 0.5, 0.25]))
        >>> u = np.array([0.0, 4.0, 8.0, 0.0])
        >>> blur.forward(u).round(6), u[blur.window]
        (array([4., 5.]), array([4., 8.]))
    """

    kernel: Array

    cheap = True

    @classmethod
    def onto(cls, grid: Grid, kernel: Array) -> "ValidConvolution":
        """The blur whose results lie on `grid`."""
        shape = tuple(side + size - 1 for side, size in zip(grid.shape, kernel.shape, strict=True))
        return cls(kernel, grid=replace(grid, shape=shape))

    @property
    def margins(self) -> list[tuple[int, int]]:
        """For each axis, how many pixels u has before the blurred image, and after it."""
        return [((size - 1) // 2, size // 2) for size in self.kernel.shape]

    @cached_property
    def window(self) -> Window:
        """The index of the part of u that lies under the blurred image."""
        sides = zip(self.margins, self.grid.shape, strict=True)
        return (..., *(slice(before, side - after) for (before, after), side in sides))

    @property
    def output_shape(self) -> tuple[int, ...]:
        sides = zip(self.grid.shape, self.kernel.shape, strict=True)
        return self.input_shape[: -self.grid.axes] + tuple(side - size + 1 for side, size in sides)

    def extended(self, image: Array) -> Array:
        """An image or a map of the blurred image's shape, with its outermost pixels repeated across the margins."""
        return np.pad(image, [(0, 0)] * (image.ndim - self.grid.axes) + self.margins, "edge")

    @cached_property
    def periodic(self) -> Convolution:
        """The periodic blur on a grid at least as large, where transforms are fast. It wraps only outside `window`."""
        from scipy import fft

        return Convolution(self.kernel, tuple(fft.next_fast_len(side, real=True) for side in self.grid.shape))

    def forward(self, x: Array) -> Array:
        return np.ascontiguousarray(self.periodic.forward(self._placed(x, self._whole))[self.window])

    def adjoint(self, y: Array) -> Array:
        return np.ascontiguousarray(self.periodic.adjoint(self._placed(y, self.window))[self._whole])

    @property
    def _whole(self) -> Window:
        return (..., *map(slice, self.grid.shape))

    def _placed(self, array: Array, where: Window) -> Array:
        padded = np.zeros(array.shape[: -self.grid.axes] + self.periodic.shape, array.dtype)
        padded[where] = array
        return padded

    @cached_property
    def norm(self) -> float:
        return self.periodic.norm

    @cached_property
    def diagonal_bound(self) -> Array:
        """It falls towards the rim of the margin, which few data see."""
        return _column_sums(self, np.float32)

    @cached_property
    def noise_gain(self) -> float:
        """That of the pixels away from the border, so that the default weight is that of the other borders."""
        return self.periodic.noise_gain

    def plain(self, data: Array) -> Array:
        return self.extended(self.periodic.plain(data))


def _column_sums(blur: Convolution | ValidConvolution, dtype: type) -> Array:
    """Schur's test: A*A is no larger than the absolute sums of A's columns, times the largest of its rows."""
    absolute = blur if blur.kernel.min() >= 0 else replace(blur, kernel=np.abs(blur.kernel))
    return np.asarray(
        float(absolute.kernel.sum()) * absolute.adjoint(np.ones(blur.output_shape[-blur.kernel.ndim :], dtype))
    )


def _fold(padded: Array, margin: int, size: int) -> Array:
    """The adjoint of mirroring along the first axis: add each margin back onto the entries that it copied."""
    core = padded[margin : margin + size]
    core[:margin] += padded[:margin][::-1]
    core[size - margin :] += padded[margin + size : 2 * margin + size][::-1]
    return core
