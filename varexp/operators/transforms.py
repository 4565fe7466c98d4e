"""Filters by the Fourier and the cosine transform, and the operators that these diagonalise."""

from collections.abc import Callable, Iterable
from functools import reduce
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from varexp.kernels import fourier
from varexp.kernels.threads import thread_count
from varexp.operators.backend import contiguous
from varexp.result import Array

if TYPE_CHECKING:
    from varexp.operators.operator import Grid

Basis = Literal["fourier", "cosine"]

_PIXELS_FOR_THREADS = 200_000


def _workers(u: Array) -> int:
    return thread_count() if u.size >= _PIXELS_FOR_THREADS else 1


def fourier_filter(u: Array, multiplier: Array, axes: int = 2, conjugate: bool = False) -> Array:
    """Multiply the half spectrum (`rfftn`) of the last `axes` axes, by `multiplier` or by its conjugate."""
    if fourier.covers(u.shape, u.dtype, axes) and multiplier.ndim == axes > 1:
        out, kind = np.empty(u.shape, u.dtype), np.complex64 if np.iscomplexobj(multiplier) else np.float32
        fourier.filter_into(contiguous(u), contiguous(np.asarray(multiplier, kind)), conjugate, out)
        return out
    from scipy import fft

    workers = _workers(u)
    spectrum = fft.rfftn(u, axes=range(-axes, 0), workers=workers)
    spectrum *= multiplier.conj() if conjugate else multiplier
    for axis in range(-axes, -1):  # One-axis transforms can work in place, which `irfftn` can't.
        spectrum = fft.ifft(spectrum, axis=axis, overwrite_x=True, workers=workers)
    return np.asarray(fft.irfft(spectrum, u.shape[-1], overwrite_x=True, workers=workers))


def cosine_filter(u: Array, multiplier: Array, axes: int = 2) -> Array:
    """Multiply the DCT-II coefficients of the last `axes` axes."""
    from scipy import fft

    options = {"axes": range(-axes, 0), "workers": _workers(u)}
    coefficients = fft.dctn(u, **options)
    coefficients *= multiplier
    return np.asarray(fft.idctn(coefficients, overwrite_x=True, **options))


def filtered(u: Array, multiplier: Array, basis: Basis, axes: int) -> Array:
    return (fourier_filter if basis == "fourier" else cosine_filter)(u, multiplier, axes)


class Transform:
    """The two halves of a filter, for those who keep an array's coefficients."""

    def __init__(self, basis: Basis, shape: tuple[int, ...], axes: int, dtype: np.dtype) -> None:
        self._basis, self._shape, self._axes = basis, shape, axes
        self._compiled = basis == "fourier" and fourier.covers(shape, dtype, axes)

    def forward(self, u: Array) -> Array:
        if self._compiled:
            fourier.forward(contiguous(u), self._axes, spectrum := fourier.empty_spectrum(self._shape))
            return spectrum
        from scipy import fft

        transform = fft.rfftn if self._basis == "fourier" else fft.dctn
        return np.ascontiguousarray(transform(u, axes=range(-self._axes, 0), workers=_workers(u)))

    def inverse(self, coefficients: Array, out: Array) -> None:
        """The coefficients are destroyed. `out` is contiguous."""
        if self._compiled:
            return fourier.inverse(coefficients, self._axes, out)
        from scipy import fft

        transform, axes = fft.irfftn if self._basis == "fourier" else fft.idctn, range(-self._axes, 0)
        out[...] = transform(
            coefficients, s=self._shape[-self._axes :], axes=axes, overwrite_x=True, workers=_workers(out)
        )

    def laid_out(self, multiplier: Array) -> Array:
        """A filter's multiplier, with the padding that the coefficients have."""
        if not self._compiled:
            return multiplier
        padded = np.zeros_like(fourier.empty_spectrum(self._shape[-self._axes :]))
        padded[..., : multiplier.shape[-1]] = multiplier
        return padded


class Spectrum(NamedTuple):
    """The eigenvalues of A*A, in the order that `fourier_filter` or `cosine_filter` takes them."""

    basis: Basis
    power: Array


class DataFilter(NamedTuple):
    """An operator on the data, by its eigenvalues and by the function that multiplies the coefficients of an array."""

    power: Array
    filtered: Callable[[Array, Array], Array]


def frequencies(shape: tuple[int, ...], basis: Basis) -> list[Array]:
    """The frequencies along each axis, in cycles a pixel."""
    if basis == "cosine":
        return [np.arange(size) / (2 * size) for size in shape]
    return [*(np.fft.fftfreq(size) for size in shape[:-1]), np.fft.rfftfreq(shape[-1])]


def laplacian_eigenvalues(grid: "Grid", basis: Basis = "cosine") -> Array:
    """In the cosine basis, those of ∇*∇. In the Fourier basis, those of its periodic form, which is no smaller."""
    along: Iterable[Array] = (
        (2 * np.sin(np.pi * frequency) / step) ** 2
        for frequency, step in zip(frequencies(grid.shape, basis), grid.spacing, strict=True)
    )
    return np.asarray(reduce(np.add.outer, along))
