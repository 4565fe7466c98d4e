"""∇, E and their adjoints in NumPy. These are the definitions that the compiled loops are tested against.

The last two axes are rows and columns, and a field's components come first. Differences are forward, and zero in the
last row and column. E v is stored as (e₁₁, e₂₂, √2·e₁₂): the off-diagonal then counts twice in a plain inner product.
"""

import numpy as np

from varexp.result import Array

ROOT_HALF = 0.5**0.5


def _difference(u: Array, axis: int, out: Array) -> Array:
    source, target = u.swapaxes(axis, -1), out.swapaxes(axis, -1)
    np.subtract(source[..., 1:], source[..., :-1], out=target[..., :-1])
    target[..., -1] = 0
    return out


def _adjoint_sum(down: Array, right: Array, out: Array) -> Array:
    """D₁ᵀ down + D₂ᵀ right."""
    np.negative(down, out=out)
    out[..., -1, :] = 0
    out[..., 1:, :] += down[..., :-1, :]
    out[..., :-1] -= right[..., :-1]
    out[..., 1:] += right[..., :-1]
    return out


def gradient(u: Array, out: Array | None = None) -> Array:
    """∇u = (D₁u, D₂u): the differences down and to the right."""
    out = np.empty((2, *u.shape), u.dtype) if out is None else out
    _difference(u, -2, out[0])
    _difference(u, -1, out[1])
    return out


def gradient_adjoint(p: Array, out: Array | None = None) -> Array:
    """∇*p = −div p."""
    return _adjoint_sum(p[0], p[1], np.empty(p.shape[1:], p.dtype) if out is None else out)


def symmetrised(v: Array, out: Array | None = None) -> Array:
    """E v = (D₁v₁, D₂v₂, (D₂v₁ + D₁v₂)/√2)."""
    out = np.empty((3, *v.shape[1:]), v.dtype) if out is None else out
    _difference(v[0], -1, out[2])
    out[2] += _difference(v[1], -2, out[0])
    out[2] *= ROOT_HALF
    _difference(v[0], -2, out[0])
    _difference(v[1], -1, out[1])
    return out


def symmetrised_adjoint(q: Array, out: Array | None = None) -> Array:
    """E*q = (D₁ᵀq₁ + D₂ᵀq₃/√2, D₁ᵀq₃/√2 + D₂ᵀq₂)."""
    out = np.empty((2, *q.shape[1:]), q.dtype) if out is None else out
    mixed = ROOT_HALF * q[2]
    _adjoint_sum(q[0], mixed, out[0])
    _adjoint_sum(mixed, q[1], out[1])
    return out
