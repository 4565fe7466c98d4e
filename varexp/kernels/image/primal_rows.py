"""The primal half of a Chambolle–Pock iteration, for one row: x̂ = prox(x − τK*y), x̄ = 2x̂ − x, x ← x + ρ(x̂ − x)."""

import numpy as np

from varexp.kernels.image.workspace import HIGH, LOW, Workspace, line, row_count, weight_line
from varexp.kernels.jit import disjoint_arguments, inline
from varexp.kernels.pointwise import Line, across_adjoint, ball_factor, clip, difference_adjoint, relax_and_extrapolate

# The proximal map of the data term, as a function of z = x − τK*y and of a number s. WEIGHTED, HUBER and
# POISSON keep to the bounds.
SCALED = 0
"""f + s(z − f): L2 with s = 1/(1 + τ), and the ball with s = min(1, δ/‖z − f‖)."""
WEIGHTED = 1
"""L2 with a weight map."""
SHRUNK = 2
"""z moved towards f by at most s times the weight: L1."""
GIVEN = 3
"""Computed elsewhere, and left in the plane of ū."""
DESCENT = 4
"""No step: leave z in the plane of x̄, for a proximal map that needs all of it."""
HUBER = 5
"""Huber's function, which is quadratic up to s."""
POISSON = 6
"""The Kullback–Leibler divergence, with the background s."""


@inline
def data_step(
    z: float, f: Line, weight: Line, given: Line, j: int, prox: int, tau: float, s: float, one: float
) -> float:
    """The data term's proximal map at one pixel."""
    if prox == SCALED:
        return f[j] + s * (z - f[j])
    if prox == WEIGHTED:
        return f[j] + (z - f[j]) / (one + tau * weight[j])
    if prox == SHRUNK:
        return z - clip(z - f[j], -s * weight[j], s * weight[j])
    if prox == HUBER:
        reach = tau * weight[j]
        return z - reach * clip((z - f[j]) / (s + reach), -one, one)
    if prox == POISSON:  # The positive root of m² − 2bm − c, in the form that doesn't cancel.
        b, c = (z + s - tau * weight[j]) / (one + one), tau * weight[j] * f[j]
        root = np.sqrt(b * b + c)
        return (b + root if b >= 0 else c / (root - b)) - s
    return given[j]


@inline
def _image_loop(
    u: Line, bar: Line, f: Line, weight: Line, p1_above: Line, p1: Line, p2: Line, interior: Line,
    has_below: float, width: int, prox: int, tau: float, s: float, rho: float, one: float, low: float, high: float,
) -> None:  # fmt: skip
    disjoint_arguments()
    for j in range(width):
        z = u[j] - tau * (difference_adjoint(p1_above, p1, has_below, j) + across_adjoint(p2, interior, j))
        if prox == DESCENT:
            bar[j] = z
            continue
        new = data_step(z, f, weight, bar, j, prox, tau, s, one)
        bounded = prox == WEIGHTED or prox >= HUBER
        relax_and_extrapolate(u, bar, j, clip(new, low, high) if bounded else new, rho)
    bar[width] = bar[width - 1]


@inline
def update_image(space: Workspace, i: int, prox: int, tau: float, s: float, rho: float) -> None:
    at, real = space.layout, space.planes.dtype.type
    for c in range(space.planes.shape[1]):
        _image_loop(
            line(space, i, c, at.u), line(space, i, c, at.u_bar), line(space, i, c, at.f),
            weight_line(space.data_weight, i),
            line(space, i - 1, c, at.p), line(space, i, c, at.p), line(space, i, c, at.p + 1),
            weight_line(space.interior, 0), real(i < row_count(space) - 1), space.width, prox, tau, s, rho, real(1),
            space.options[LOW], space.options[HIGH],
        )  # fmt: skip


@inline
def symmetrised_adjoint(
    q1_above: Line, q1: Line, q2: Line, q3_above: Line, q3: Line, interior: Line, has_below: float, root_half: float,
    j: int,
) -> tuple[float, float]:  # fmt: skip
    """E*q at one pixel."""
    return (
        difference_adjoint(q1_above, q1, has_below, j) + root_half * across_adjoint(q3, interior, j),
        across_adjoint(q2, interior, j) + root_half * difference_adjoint(q3_above, q3, has_below, j),
    )


@inline
def _field_loop(
    v1: Line, v2: Line, bar1: Line, bar2: Line, other1: Line, other2: Line,
    q1_above: Line, q1: Line, q2: Line, q3_above: Line, q3: Line, interior: Line,
    has_below: float, width: int, alone: bool, prox: int, tau: float, s: float, rho: float,
    one: float, root_half: float,
) -> None:  # fmt: skip
    """In TGV, `other` is p and v is free. If v is `alone`, `other` is ∇f, and v is drawn towards it."""
    disjoint_arguments()
    for j in range(width):
        e1, e2 = symmetrised_adjoint(q1_above, q1, q2, q3_above, q3, interior, has_below, root_half, j)
        if alone:
            z1, z2 = v1[j] - tau * e1, v2[j] - tau * e2
            if prox == DESCENT:
                bar1[j], bar2[j] = z1, z2
                continue
            d1, d2 = z1 - other1[j], z2 - other2[j]
            factor = ball_factor(d1 * d1 + d2 * d2, s, one)
            new1, new2 = z1 - factor * d1, z2 - factor * d2
        else:
            new1, new2 = v1[j] - tau * (e1 - other1[j]), v2[j] - tau * (e2 - other2[j])
        relax_and_extrapolate(v1, bar1, j, new1, rho)
        relax_and_extrapolate(v2, bar2, j, new2, rho)
    bar1[width], bar2[width] = bar1[width - 1], bar2[width - 1]


@inline
def update_field(space: Workspace, i: int, alone: bool, prox: int, tau: float, s: float, rho: float) -> None:
    at, real = space.layout, space.planes.dtype.type
    other = at.f if alone else at.p
    for c in range(space.planes.shape[1]):
        _field_loop(
            line(space, i, c, at.v), line(space, i, c, at.v + 1),
            line(space, i, c, at.v_bar), line(space, i, c, at.v_bar + 1),
            line(space, i, c, other), line(space, i, c, other + 1),
            line(space, i - 1, c, at.q), line(space, i, c, at.q), line(space, i, c, at.q + 1),
            line(space, i - 1, c, at.q + 2), line(space, i, c, at.q + 2),
            weight_line(space.interior, 0), real(i < row_count(space) - 1), space.width,
            alone, prox, tau, s, rho, real(1), real(0.5**0.5),
        )  # fmt: skip
