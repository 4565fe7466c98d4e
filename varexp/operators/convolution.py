"""Blur as a linear operator, by fast transforms."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from types import EllipsisType
from typing import Literal

import numpy as np

from varexp.operators.operator import UNBOUND, Grid, Operator
from varexp.operators.transforms import Spectrum, cosine_filter, fourier_filter, frequencies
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
    _multipliers: dict[tuple[bool, np.dtype], Array] = field(default_factory=dict, init=False, repr=False)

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

    @cached_property
    def transfer(self) -> Array:
        """What the transform's coefficients are multiplied by."""
        from scipy import fft

        if self._symmetric:
            factors = self.kernel
            for frequency, size in zip(frequencies(self.shape, "cosine"), self.kernel.shape, strict=True):
                waves = np.cos(2 * np.pi * np.outer(np.arange(size) - size // 2, frequency))
                factors = np.tensordot(factors, waves, (0, 0))
            return factors
        placed = np.zeros(self._padded_shape)
        placed[tuple(map(slice, self.kernel.shape))] = self.kernel
        centre = [-(size // 2) for size in self.kernel.shape]
        return np.asarray(fft.rfftn(np.roll(placed, centre, tuple(range(placed.ndim)))))

    @cached_property
    def spectrum(self) -> Spectrum | None:
        if any(self._margins):
            return None
        return Spectrum("cosine" if self._symmetric else "fourier", np.abs(self.transfer) ** 2)

    @cached_property
    def norm(self) -> float:
        if self.spectrum is not None:
            return float(self.spectrum.power.max()) ** 0.5
        # Schur's test: ‖L‖² ≤ (largest absolute row sum)·(largest absolute column sum).
        absolute = Convolution(np.abs(self.kernel), self.shape, self.boundary)
        return float(absolute.kernel.sum() * absolute.adjoint(np.ones(self.shape)).max()) ** 0.5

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
        if (key := (adjoint, u.dtype)) not in self._multipliers:
            dtype = u.dtype if self._symmetric else np.result_type(u.dtype, np.complex64)
            self._multipliers[key] = (self.transfer.conj() if adjoint else self.transfer).astype(dtype)
        return (cosine_filter if self._symmetric else fourier_filter)(u, self._multipliers[key], len(self.shape))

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
        >>> from varexp.terms import Grid
        >>> blur = ValidConvolution.onto(Grid((2,)), np.array([0.25, 0.5, 0.25]))
        >>> u = np.array([0.0, 4.0, 8.0, 0.0])
        >>> blur.forward(u).round(6), u[blur.window]
        (array([4., 5.]), array([4., 8.]))
    """

    kernel: Array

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
    def noise_gain(self) -> float:
        """That of the pixels away from the border, so that the default weight is that of the other borders."""
        return self.periodic.noise_gain

    def plain(self, data: Array) -> Array:
        return self.extended(self.periodic.plain(data))


def _fold(padded: Array, margin: int, size: int) -> Array:
    """The adjoint of mirroring along the first axis: add each margin back onto the entries that it copied."""
    core = padded[margin : margin + size]
    core[:margin] += padded[:margin][::-1]
    core[size - margin :] += padded[margin + size : 2 * margin + size][::-1]
    return core
