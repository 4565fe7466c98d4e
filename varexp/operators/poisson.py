"""Equations in the Neumann Laplacian −Δ = ∇*∇, which the discrete cosine transform diagonalises."""

import numpy as np

from varexp.operators.backend import COMPILED
from varexp.result import Array


def laplacian_eigenvalues(shape: tuple[int, ...]) -> Array:
    """The eigenvalues of ∇*∇, in the order of the two-dimensional DCT-II."""
    down, right = (4 * np.sin(np.pi * np.arange(size) / (2 * size)) ** 2 for size in shape[-2:])
    return np.asarray(down[:, None] + right)


def cosine_filter(u: Array, multiplier: Array) -> Array:
    """Multiply the DCT-II coefficients of the last two axes. With 1/(a + b·eigenvalues), this solves (a − bΔ)x = u."""
    from scipy import fft

    coefficients = fft.dctn(u, axes=(-2, -1))
    coefficients *= multiplier
    return np.asarray(fft.idctn(coefficients, axes=(-2, -1), overwrite_x=True))


def _inverse_eigenvalues(shape: tuple[int, ...]) -> Array:
    eigenvalues = laplacian_eigenvalues(shape)
    eigenvalues[0, 0] = np.inf
    return 1 / eigenvalues


def solve_gradient_adjoint(s: Array) -> Array:
    """The least p with ∇*p = s, for s of mean zero."""
    return COMPILED.gradient(cosine_filter(s, _inverse_eigenvalues(s.shape)))


def solve_hessian_adjoint(s: Array) -> Array:
    """A small q with ∇*E*q = s, for s of mean zero.

    With H = E∇, HᵀH is Δ² but for the second differences at the first row and column, which H lacks. So q = Hφ with
    Δ²φ = s nearly does it. The missing differences are −∇φ there, and adding them to all others changes nothing else.
    """
    slope = COMPILED.gradient(cosine_filter(s, _inverse_eigenvalues(s.shape) ** 2))
    q = COMPILED.symmetrised(slope)
    q[0, ..., :-1, :] -= slope[0, ..., :1, :]
    q[1, ..., :-1] -= slope[1, ..., :1]
    return q
