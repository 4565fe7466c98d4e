"""Sums, lengths of a field's vectors, and projections onto the balls that the functionals use."""

from typing import TYPE_CHECKING

import numpy as np

from varexp.kernels import fields
from varexp.operators.backend import compiled, contiguous
from varexp.result import Array, Weight

if TYPE_CHECKING:
    from varexp.operators.operator import Grid


def total(values: Array) -> float:
    """The sum, accumulated in float64."""
    return float(values.sum(dtype=np.float64))


def inner(a: Array, b: Array) -> float:
    """⟨a, b⟩, accumulated in float64."""
    if a.shape != b.shape or a.dtype != b.dtype or not (a.flags.carray and b.flags.carray):
        return total(a * b)
    return fields.inner(a.ravel(), b.ravel())


def norm(z: Array) -> float:
    return inner(z, z) ** 0.5


def _vectors(z: Array, grid: "Grid") -> Array:
    """z with the entries of each pixel's vector on the first axis."""
    return z.reshape(-1, *(grid.shape if grid.coupled else grid.array_shape))


def magnitude(z: Array, grid: "Grid") -> Array:
    """|z| at each pixel: the Euclidean length over the components, and over the channels if they are coupled."""
    vectors = _vectors(z, grid)
    squares: Array = np.einsum("k...,k...->...", vectors, vectors)
    return np.sqrt(squares, out=squares)


def project_pointwise(z: Array, radius: Weight, grid: "Grid", out: Array | None = None) -> Array:
    """The projection onto {|z| ≤ radius at each pixel}."""
    out = np.empty(z.shape, z.dtype) if out is None else out
    if not compiled():
        lengths = magnitude(z, grid)
        np.maximum(lengths, np.maximum(radius, np.finfo(z.dtype).tiny, dtype=z.dtype), out=lengths)
        return np.multiply(z, np.divide(radius, lengths, out=lengths), out=out)
    vectors, columns = _vectors(contiguous(z), grid), grid.shape[-1]
    radii = np.full(columns, radius, z.dtype) if np.ndim(radius) == 0 else contiguous(np.asarray(radius, z.dtype))
    rows = (len(vectors), -1, columns)
    fields.project_pointwise(vectors.reshape(rows), radii.reshape(-1, columns), out.reshape(rows))
    return out


def simplex_threshold(lengths: Array, radius: float, guess: float = 0.0) -> float:
    """The least θ ≥ 0 with Σ max(lengths − θ, 0) ≤ radius, exactly. A `guess` near it saves passes."""
    return fields.simplex_threshold(lengths.ravel(), float(radius), guess)
