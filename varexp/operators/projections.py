"""Pointwise lengths of fields, and projections onto the balls that the models use."""

import numpy as np

from varexp.kernels import fields
from varexp.result import Array, Weight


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


def magnitude(z: Array, coupled: bool = True) -> Array:
    """|z| at each pixel: the Euclidean length over the components, and over the channels if they are `coupled`."""
    stacked = z.reshape(-1, *z.shape[-2:]) if coupled else z
    squares: Array = np.einsum("k...,k...->...", stacked, stacked)
    return np.sqrt(squares, out=squares)


def project_pointwise(z: Array, radius: Weight, coupled: bool = True, out: Array | None = None) -> Array:
    """The projection onto {|z| ≤ radius at each pixel}."""
    lengths = magnitude(z, coupled)
    np.maximum(lengths, np.maximum(radius, np.finfo(z.dtype).tiny, dtype=z.dtype), out=lengths)
    return np.multiply(z, np.divide(radius, lengths, out=lengths), out=out)


def project_ball(z: Array, radius: float) -> Array:
    """The projection onto {‖z‖₂ ≤ radius}."""
    length = norm(z)
    return z * (radius / length) if length > radius else z


def simplex_threshold(lengths: Array, radius: float, guess: float = 0.0) -> float:
    """The least θ ≥ 0 with Σ max(lengths − θ, 0) ≤ radius, exactly. A `guess` near it saves passes."""
    return fields.simplex_threshold(lengths.ravel(), float(radius), guess)


def project_mixed_ball(z: Array, radius: float) -> Array:
    """The projection onto {‖z‖₁ = Σ|z| ≤ radius}: every vector is shortened by one common length."""
    return z - project_pointwise(z, simplex_threshold(magnitude(z), radius))
