"""Red-black Gauss–Seidel sweeps for λ − μΔ, and their 3×3 block form for TGV. A pixel is red if i + j is even.

A half-sweep on row i needs the previous half-sweep on rows i − 1 to i + 1 only. So all 2n + 1 of them pass down the
image together, each one row behind the last, and the image is read from memory once. Inside the border, new values
are computed for both colours and kept for one: unlike a loop over every other pixel, that vectorises.
"""

import numpy as np

from varexp.kernels.jit import disjoint_arguments, inline, kernel
from varexp.result import Array


@inline
def _neighbours(u: Array, i: int, j: int) -> tuple[float, int]:
    """The sum and the number of the neighbours of any pixel."""
    total, count = 0.0, 0
    for row, column in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)):
        if 0 <= row < u.shape[0] and 0 <= column < u.shape[1]:
            total, count = total + u[row, column], count + 1
    return total, count


@inline
def _border_columns(shape: tuple[int, ...], i: int, colour: int) -> range:
    """The columns of the pixels of one colour in row i that lack a neighbour."""
    first, last = (i + colour) % 2, shape[1] - 1
    if i == 0 or i == shape[0] - 1 or last < 2:
        return range(first, last + 1, 2)
    return range(first * last, last + (last + first + 1) % 2, last)


@inline
def _around(u: Array, i: int, j: int) -> float:
    """The sum of the neighbours of the inner pixel (i, j + 1). As j ≥ 0, no index needs a test for wrap-around."""
    return (u[i - 1, j + 1] + u[i + 1, j + 1]) + (u[i, j] + u[i, j + 2])


@inline
def _keep_colour(u: Array, i: int, colour: int, inner: Array) -> None:
    parity = (i + colour + 1) & 1
    for j in range(u.shape[1] - 2):
        old, new = u[i, j + 1], inner[j]
        u[i, j + 1] = new if j & 1 == parity else old


@inline
def _relax_row(u: Array, b: Array, i: int, colour: int, shift: float, mu: float, new: Array) -> None:
    for j in _border_columns(u.shape, i, colour):
        total, count = _neighbours(u, i, j)
        u[i, j] = (b[i, j] + mu * total) / (shift + count * mu)
    if 0 < i < u.shape[0] - 1:
        scale = 1 / (shift + 4 * mu)
        for j in range(u.shape[1] - 2):
            new[j] = scale * (b[i, j + 1] + mu * _around(u, i, j))
        _keep_colour(u, i, colour, new)


@kernel
def sweep(u: Array, b: Array, shift: float, mu: float, n: int) -> None:
    """n symmetric sweeps on (shift − μΔ)u = b, in place: red, and then black and red n times."""
    disjoint_arguments()
    new = np.empty_like(u[0])
    for front in range(u.shape[0] + 2 * n):
        for half in range(max(0, front - u.shape[0] + 1), min(front, 2 * n) + 1):
            _relax_row(u, b, front - half, half % 2, shift, mu, new)


@inline
def _solve_block(
    ru: float, r1: float, r2: float, centre_u: float, centre_w: float, e1: float, e2: float
) -> tuple[float, float, float]:
    """Solve [[centre_u, e1, e2], [e1, centre_w, 0], [e2, 0, centre_w]] (u, w1, w2) = r by eliminating w."""
    scale = 1 / centre_w
    u = (ru - scale * (e1 * r1 + e2 * r2)) * (1 / (centre_u - scale * (e1 * e1 + e2 * e2)))
    return u, scale * (r1 - e1 * u), scale * (r2 - e2 * u)


@inline
def _relax_block_border(x: Array, b: Array, i: int, colour: int, shift_u: float, shift_w: float, mu: float) -> None:
    u, w1, w2 = x[0], x[1], x[2]
    for j in _border_columns(u.shape, i, colour):
        total, count = _neighbours(u, i, j)
        down, right = i + 1 < u.shape[0], j + 1 < u.shape[1]
        u[i, j], w1[i, j], w2[i, j] = _solve_block(
            b[0, i, j] + mu * (total + (w1[i - 1, j] if i > 0 else 0) + (w2[i, j - 1] if j > 0 else 0)),
            b[1, i, j] + mu * (_neighbours(w1, i, j)[0] + (u[i + 1, j] if down else 0)),
            b[2, i, j] + mu * (_neighbours(w2, i, j)[0] + (u[i, j + 1] if right else 0)),
            shift_u + count * mu,
            shift_w + count * mu,
            mu * down,
            mu * right,
        )


@inline
def _inner_blocks(
    x: Array, b: Array, i: int, centre_u: float, centre_w: float, mu: float, new_u: Array, new_1: Array, new_2: Array
) -> None:
    disjoint_arguments()
    u, w1, w2 = x[0], x[1], x[2]
    for j in range(u.shape[1] - 2):
        ru = b[0, i, j + 1] + mu * (_around(u, i, j) + w1[i - 1, j + 1] + w2[i, j])
        r1 = b[1, i, j + 1] + mu * (_around(w1, i, j) + u[i + 1, j + 1])
        r2 = b[2, i, j + 1] + mu * (_around(w2, i, j) + u[i, j + 2])
        new_u[j], new_1[j], new_2[j] = _solve_block(ru, r1, r2, centre_u, centre_w, mu, mu)


@kernel
def block_sweep(x: Array, b: Array, shift_u: float, shift_w: float, mu: float, n: int) -> None:
    """n symmetric sweeps on [[shift_u − μΔ, μ div], [−μ∇, shift_w − μΔ]] x = b for x = (u, w₁, w₂), in place."""
    _, rows, columns = x.shape
    new = np.empty((3, columns), x.dtype)
    for front in range(rows + 2 * n):
        for half in range(max(0, front - rows + 1), min(front, 2 * n) + 1):
            i, colour = front - half, half % 2
            _relax_block_border(x, b, i, colour, shift_u, shift_w, mu)
            if 0 < i < rows - 1:
                _inner_blocks(x, b, i, shift_u + 4 * mu, shift_w + 4 * mu, mu, new[0], new[1], new[2])
                for k in range(3):
                    _keep_colour(x[k], i, colour, new[k])


@kernel
def add_curl_term(w1: Array, w2: Array, b1: Array, b2: Array, mu: float) -> None:
    """b += μ(JᵀJ − EᵀE)w. As |Jw|² − |Ew|² = ½c² with c = ∂₂w₁ − ∂₁w₂, that is ½μ(∂₂ᵀc, −∂₁ᵀc)."""
    disjoint_arguments()
    rows, columns = w1.shape
    curl = np.empty(columns, w1.dtype)
    for i in range(rows):
        below = min(i + 1, rows - 1)
        for j in range(columns - 1):
            curl[j] = mu / 2 * (w1[i, j + 1] - w1[i, j] - w2[below, j] + w2[i, j])
        curl[columns - 1] = mu / 2 * (w2[i, columns - 1] - w2[below, columns - 1])
        for j in range(columns - 1):
            b1[i, j] -= curl[j]
        for j in range(columns - 1):
            b1[i, j + 1] += curl[j]
        if below > i:
            for j in range(columns):
                b2[i, j] += curl[j]
            for j in range(columns):
                b2[below, j] -= curl[j]
