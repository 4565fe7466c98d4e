"""∇, E, their adjoints and projections, one pass each. A field's axes are (component, channel, row, column)."""

import numpy as np

from varexp.kernels.jit import inline, kernel
from varexp.kernels.pointwise import clear, pointer
from varexp.result import Array


@inline
def _down(u: Array, i: int, out: Array) -> None:
    here, below = u[i], u[min(i + 1, len(u) - 1)]
    for j in range(len(out)):
        out[j] = below[j] - here[j]


@inline
def _right(here: Array, out: Array) -> None:
    for j in range(len(out) - 1):
        out[j] = here[j + 1] - here[j]
    out[len(out) - 1] = 0


@inline
def _adjoint_sum(down: Array, down_factor: float, right: Array, right_factor: float, i: int, out: Array) -> None:
    """Row i of down_factor·D₁ᵀ down + right_factor·D₂ᵀ right."""
    zero = out.dtype.type(0)
    above, from_above = down[max(i - 1, 0)], down_factor if i > 0 else zero
    here, from_here = down[i], down_factor if i < len(down) - 1 else zero
    along, last = right[i], len(out) - 1
    for j in range(last):
        out[j] = from_above * above[j] - from_here * here[j] - right_factor * along[j]
    out[last] = from_above * above[last] - from_here * here[last]
    for j in range(last):
        out[j + 1] += right_factor * along[j]


@kernel
def gradient(u: Array, out: Array) -> None:
    for c in range(u.shape[1]):
        for i in range(u.shape[2]):
            _down(u[0, c], i, out[0, c, i])
            _right(u[0, c, i], out[1, c, i])


@kernel
def gradient_adjoint(p: Array, out: Array) -> None:
    one = p.dtype.type(1)
    for c in range(p.shape[1]):
        for i in range(p.shape[2]):
            _adjoint_sum(p[0, c], one, p[1, c], one, i, out[0, c, i])


@kernel
def symmetrised(v: Array, out: Array) -> None:
    root_half = v.dtype.type(0.5**0.5)
    for c in range(v.shape[1]):
        for i in range(v.shape[2]):
            scratch, mixed = out[0, c, i], out[2, c, i]
            _right(v[0, c, i], mixed)
            _down(v[1, c], i, scratch)
            for j in range(len(mixed)):
                mixed[j] = root_half * (mixed[j] + scratch[j])
            _down(v[0, c], i, out[0, c, i])
            _right(v[1, c, i], out[1, c, i])


@kernel
def symmetrised_adjoint(q: Array, out: Array) -> None:
    one, root_half = q.dtype.type(1), q.dtype.type(0.5**0.5)
    for c in range(q.shape[1]):
        for i in range(q.shape[2]):
            _adjoint_sum(q[0, c], one, q[2, c], root_half, i, out[0, c, i])
            _adjoint_sum(q[2, c], root_half, q[1, c], one, i, out[1, c, i])


@kernel
def project_pointwise(z: Array, radius: Array, out: Array) -> None:
    """Project the vectors z[:, i, j] onto |·| ≤ radius[i, j]. The rows of `radius` repeat if it has too few."""
    factor = np.empty(z.shape[2], z.dtype)
    for i in range(z.shape[1]):
        clear(pointer(factor, 0), len(factor))
        for k in range(len(z)):
            source = z[k, i]
            for j in range(len(factor)):
                factor[j] += source[j] * source[j]
        limit = radius[i % len(radius)]
        for j in range(len(factor)):
            length = np.sqrt(factor[j])
            factor[j] = limit[j] / length if length > limit[j] else z.dtype.type(1)
        for k in range(len(z)):
            source, target = z[k, i], out[k, i]
            for j in range(len(factor)):
                target[j] = source[j] * factor[j]


@kernel
def simplex_threshold(lengths: Array, radius: float, guess: float) -> float:
    """Newton's method on the convex, piecewise linear θ ↦ Σ max(lengths − θ, 0) − radius (Michelot's algorithm).

    From the second step on it climbs towards the root, and it has arrived once a step drops no further length.
    """
    threshold, previous, step = guess, 0, 0
    while True:
        above, count = 0.0, 0
        for j in range(len(lengths)):
            above += lengths[j] if lengths[j] > threshold else 0.0
            count += lengths[j] > threshold
        if step > 0 and (count == 0 or count == previous or (step > 1 and count > previous)):
            return threshold
        threshold = max((above - radius) / count, 0.0) if count else 0.0
        previous, step = count, step + 1


@kernel
def inner(a: Array, b: Array) -> float:
    total = 0.0
    for j in range(len(a)):
        total += np.float64(a[j]) * b[j]
    return total
