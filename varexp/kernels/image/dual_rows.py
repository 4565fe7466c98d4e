"""The dual half of a Chambolle–Pock iteration, for one row: ŷ = projection of y + σKx̄, y ← y + ρ(ŷ − y)."""

from varexp.kernels.image.workspace import ROUNDING, Workspace, below, line, weight_line
from varexp.kernels.jit import disjoint_arguments, inline
from varexp.kernels.pointwise import Line, ball_factor, clip, relax

# Coupled channels share one length, so they take two passes.
ALONE = 0
MEASURE = 1
"""Only add the squared lengths to `squares`."""
SHARED = 2
"""Take the squared lengths from `squares`."""
EACH = 3
"""No lengths: clip each entry."""
ROUNDED = 4
"""As ALONE, for Huber-TV."""


@inline
def symmetrised(v1: Line, v1_below: Line, v2: Line, v2_below: Line, root_half: float, j: int) -> tuple[float, ...]:
    """Ev at one pixel. The entries past the last column must repeat it."""
    return v1_below[j] - v1[j], v2[j + 1] - v2[j], root_half * ((v1[j + 1] - v1[j]) + (v2_below[j] - v2[j]))


@inline
def _first_order_loop(
    p1: Line, p2: Line, u: Line, u_below: Line, v1: Line, v2: Line, radius: Line, squares: Line,
    width: int, has_field: bool, mode: int, sigma: float, rho: float, one: float, damping: float,
) -> None:  # fmt: skip
    """`damping` is 1/(1 + σε/α) for Huber-TV, and 1 otherwise."""
    disjoint_arguments()
    for j in range(width):
        down, right = u_below[j] - u[j], u[j + 1] - u[j]
        if has_field:
            down, right = down - v1[j], right - v2[j]
        z1, z2 = p1[j] + sigma * down, p2[j] + sigma * right
        if mode != ALONE:
            z1, z2 = damping * z1, damping * z2
        if mode == EACH:
            relax(p1, j, clip(z1, -radius[j], radius[j]), rho)
            relax(p2, j, clip(z2, -radius[j], radius[j]), rho)
            continue
        if mode == MEASURE:
            squares[j] += z1 * z1 + z2 * z2
            continue
        factor = ball_factor(squares[j] if mode == SHARED else z1 * z1 + z2 * z2, radius[j], one)
        relax(p1, j, factor * z1, rho)
        relax(p2, j, factor * z2, rho)


@inline
def update_first_order(
    space: Workspace, i: int, has_field: bool, mode: int, squares: Line, sigma: float, rho: float
) -> None:
    at, one = space.layout, space.planes.dtype.type(1)
    for c in range(space.planes.shape[1]):
        _first_order_loop(
            line(space, i, c, at.p), line(space, i, c, at.p + 1),
            line(space, i, c, at.u_bar), line(space, below(space, i), c, at.u_bar),
            line(space, i, c, at.v_bar), line(space, i, c, at.v_bar + 1),
            weight_line(space.alpha1, i), squares, space.width, has_field,
            mode, sigma, rho, one, one / (one + sigma * space.options[ROUNDING]),
        )  # fmt: skip


@inline
def _second_order_loop(
    q1: Line, q2: Line, q3: Line, v1: Line, v1_below: Line, v2: Line, v2_below: Line, radius: Line, squares: Line,
    width: int, mode: int, sigma: float, rho: float, one: float, root_half: float,
) -> None:  # fmt: skip
    disjoint_arguments()
    for j in range(width):
        e1, e2, e3 = symmetrised(v1, v1_below, v2, v2_below, root_half, j)
        z1, z2, z3 = q1[j] + sigma * e1, q2[j] + sigma * e2, q3[j] + sigma * e3
        if mode == MEASURE:
            squares[j] += z1 * z1 + z2 * z2 + z3 * z3
            continue
        factor = ball_factor(squares[j] if mode == SHARED else z1 * z1 + z2 * z2 + z3 * z3, radius[j], one)
        relax(q1, j, factor * z1, rho)
        relax(q2, j, factor * z2, rho)
        relax(q3, j, factor * z3, rho)


@inline
def update_second_order(space: Workspace, i: int, mode: int, squares: Line, sigma: float, rho: float) -> None:
    at, real, next_row = space.layout, space.planes.dtype.type, below(space, i)
    for c in range(space.planes.shape[1]):
        _second_order_loop(
            line(space, i, c, at.q), line(space, i, c, at.q + 1), line(space, i, c, at.q + 2),
            line(space, i, c, at.v_bar), line(space, next_row, c, at.v_bar),
            line(space, i, c, at.v_bar + 1), line(space, next_row, c, at.v_bar + 1),
            weight_line(space.alpha0, i), squares, space.width, mode, sigma, rho, real(1), real(0.5**0.5),
        )  # fmt: skip
