"""Blur as a linear operator, by FFT."""

from functools import cached_property
from typing import Literal

import numpy as np

from varexp.kernels.threads import thread_count
from varexp.result import Array

Boundary = Literal["periodic", "mirror"]

_PIXELS_FOR_THREADS = 200_000


def fourier_filter(u: Array, multiplier: Array) -> Array:
    """Multiply the half spectrum (`rfft2`) of the last two axes."""
    from scipy import fft

    workers = thread_count() if u.size >= _PIXELS_FOR_THREADS else 1
    spectrum = fft.rfft2(u, workers=workers)
    spectrum *= multiplier
    # Two one-axis transforms can work in place, which `irfft2` can't.
    spectrum = fft.ifft(spectrum, axis=-2, overwrite_x=True, workers=workers)
    return np.asarray(fft.irfft(spectrum, u.shape[-1], overwrite_x=True, workers=workers))


def periodic_laplacian(shape: tuple[int, ...]) -> Array:
    """The eigenvalues of −Δ with periodic borders, as a half spectrum. It bounds ∇*∇ from above."""
    down, right = np.fft.fftfreq(shape[-2]), np.fft.rfftfreq(shape[-1])
    return np.asarray(4 * np.sin(np.pi * down)[:, None] ** 2 + 4 * np.sin(np.pi * right) ** 2)


class Convolution:
    """u ↦ k∗u on the last two axes: `scipy.ndimage.convolve` with the mode "wrap" (periodic) or "reflect" (mirror)."""

    def __init__(self, kernel: Array, shape: tuple[int, ...], boundary: Boundary = "periodic") -> None:
        from scipy import fft

        self.kernel = np.asarray(kernel, np.float64)
        self.shape = shape[-2:]
        self.boundary = boundary
        # Mirrored borders: a periodic convolution on a grid with mirrored margins, cropped afterwards.
        self._margins = [size // 2 if boundary == "mirror" else 0 for size in self.kernel.shape]
        self._grid = [
            fft.next_fast_len(size + 2 * margin, real=True) if margin else size
            for size, margin in zip(self.shape, self._margins, strict=True)
        ]
        placed = np.zeros(self._grid)
        placed[: self.kernel.shape[0], : self.kernel.shape[1]] = self.kernel
        self.spectrum: Array = fft.rfft2(np.roll(placed, [-(size // 2) for size in self.kernel.shape], (0, 1)))
        """The kernel's half spectrum. With periodic borders, these are the operator's eigenvalues."""
        self._multipliers: dict[tuple[bool, np.dtype], Array] = {}

    def forward(self, u: Array) -> Array:
        if self.boundary == "periodic":
            return self._filter(u, adjoint=False)
        (top, left), (rows, columns) = self._margins, self.shape
        padded = np.pad(u, self._padding(u), "symmetric")
        return np.ascontiguousarray(self._filter(padded, adjoint=False)[..., top : top + rows, left : left + columns])

    def adjoint(self, r: Array) -> Array:
        if self.boundary == "periodic":
            return self._filter(r, adjoint=True)
        spread = self._filter(np.pad(r, self._padding(r)), adjoint=True)
        for axis, margin, size in zip((-2, -1), self._margins, self.shape, strict=True):
            spread = _fold(spread.swapaxes(axis, 0), margin, size).swapaxes(axis, 0)
        return np.ascontiguousarray(spread)

    @cached_property
    def norm(self) -> float:
        """An upper bound on the operator norm, which is exact for periodic borders."""
        if self.boundary == "periodic":
            return float(np.abs(self.spectrum).max())
        # Schur's test: ‖L‖² ≤ (largest absolute row sum)·(largest absolute column sum).
        absolute = Convolution(np.abs(self.kernel), self.shape, self.boundary)
        return float(absolute.kernel.sum() * absolute.adjoint(np.ones(self.shape)).max()) ** 0.5

    def _filter(self, u: Array, adjoint: bool) -> Array:
        if (key := (adjoint, u.dtype)) not in self._multipliers:
            spectrum = self.spectrum.conj() if adjoint else self.spectrum
            self._multipliers[key] = spectrum.astype(np.result_type(u.dtype, np.complex64))
        return fourier_filter(u, self._multipliers[key])

    def _padding(self, u: Array) -> list[tuple[int, int]]:
        sides = zip(self._margins, self.shape, self._grid, strict=True)
        return [(0, 0)] * (u.ndim - 2) + [(margin, grid - size - margin) for margin, size, grid in sides]


def _fold(padded: Array, margin: int, size: int) -> Array:
    """The adjoint of mirroring along the first axis: add each margin back onto the entries that it copied."""
    core = padded[margin : margin + size]
    core[:margin] += padded[:margin][::-1]
    core[size - margin :] += padded[margin + size : 2 * margin + size][::-1]
    return core
