"""The halves of a Chambolle–Pock iteration for one run of voxels, as `primal_rows` and `dual_rows` have them in 2-D."""

from varexp.kernels.image.dual_rows import MEASURE, SHARED
from varexp.kernels.image.primal_rows import DESCENT, WEIGHTED, data_step
from varexp.kernels.image.workspace import ABSENT
from varexp.kernels.jit import disjoint_arguments, inline
from varexp.kernels.pointwise import Line, ball_factor, clip, relax, relax_and_extrapolate
from varexp.kernels.volume.layout import (
    Stencil,
    Triple,
    VolumeSpace,
    data_line,
    difference_adjoints,
    gradient,
    line,
    lines,
    squared_length,
    stencil,
    symmetrised,
    symmetrised_adjoint,
    weight_line,
)

Lines = tuple[Line, ...]


@inline
def _image_loop(
    u: Line, bar: Line, f: Line, weight: Line, p: Lines, at: Stencil,
    count: int, prox: int, tau: float, s: float, rho: float, one: float, low: float, high: float,
) -> None:  # fmt: skip
    disjoint_arguments()
    for j in range(count):
        parts = difference_adjoints(p[0], p[1], p[2], None, at, j)
        z = u[j] - tau * (parts[0] + parts[1] + parts[2])
        if prox == DESCENT:
            bar[j] = z
            continue
        new = data_step(z, f, weight, bar, j, prox, tau, s, one)
        relax_and_extrapolate(u, bar, j, clip(new, low, high) if prox == WEIGHTED else new, rho)


@inline
def update_image(space: VolumeSpace, voxel: int, count: int, prox: int, tau: float, s: float, rho: float) -> None:
    at = space.layout
    for c in range(len(space.f)):
        _image_loop(
            line(space, at.u, c, voxel), line(space, at.u_bar, c, voxel), data_line(space, c, voxel),
            weight_line(space, space.data_weight, voxel), lines(space, at.p, c, voxel), stencil(space, voxel),
            count, prox, tau, s, rho, space.f.dtype.type(1), space.limits[0], space.limits[1],
        )  # fmt: skip


@inline
def _field_loop(
    v: Lines, bar: Lines, p: Lines, diagonal: Lines, pairs: Lines, at: Stencil,
    count: int, tau: float, rho: float, root_half: float,
) -> None:  # fmt: skip
    disjoint_arguments()
    for j in range(count):
        e = symmetrised_adjoint(diagonal, pairs, None, at, root_half, j)
        relax_and_extrapolate(v[0], bar[0], j, v[0][j] - tau * (e[0] - p[0][j]), rho)
        relax_and_extrapolate(v[1], bar[1], j, v[1][j] - tau * (e[1] - p[1][j]), rho)
        relax_and_extrapolate(v[2], bar[2], j, v[2][j] - tau * (e[2] - p[2][j]), rho)


@inline
def update_field(space: VolumeSpace, voxel: int, count: int, tau: float, rho: float) -> None:
    at = space.layout
    for c in range(len(space.f)):
        _field_loop(
            lines(space, at.v, c, voxel), lines(space, at.v_bar, c, voxel), lines(space, at.p, c, voxel),
            lines(space, at.q, c, voxel), lines(space, at.q + 3, c, voxel), stencil(space, voxel),
            count, tau, rho, space.f.dtype.type(0.5**0.5),
        )  # fmt: skip


@inline
def _ascended(y: Lines, direction: Triple, sigma: float, j: int) -> Triple:
    return y[0][j] + sigma * direction[0], y[1][j] + sigma * direction[1], y[2][j] + sigma * direction[2]


@inline
def _relax_three(y: Lines, j: int, z: Triple, factor: float, rho: float) -> None:
    relax(y[0], j, factor * z[0], rho)
    relax(y[1], j, factor * z[1], rho)
    relax(y[2], j, factor * z[2], rho)


@inline
def _first_order_loop(
    p: Lines, u: Line, v: Lines, radius: Line, squares: Line, at: Stencil,
    count: int, has_field: bool, mode: int, sigma: float, rho: float, one: float,
) -> None:  # fmt: skip
    disjoint_arguments()
    for j in range(count):
        slope = gradient(u, at, j)
        if has_field:
            slope = slope[0] - v[0][j], slope[1] - v[1][j], slope[2] - v[2][j]
        z = _ascended(p, slope, sigma, j)
        if mode == MEASURE:
            squares[j] += squared_length(z)
            continue
        _relax_three(p, j, z, ball_factor(squares[j] if mode == SHARED else squared_length(z), radius[j], one), rho)


@inline
def update_first_order(
    space: VolumeSpace, voxel: int, count: int, mode: int, squares: Line, sigma: float, rho: float
) -> None:
    at = space.layout
    for c in range(len(space.f)):
        _first_order_loop(
            lines(space, at.p, c, voxel), line(space, at.u_bar, c, voxel), lines(space, at.v_bar, c, voxel),
            weight_line(space, space.alpha1, voxel), squares, stencil(space, voxel),
            count, at.v_bar != ABSENT, mode, sigma, rho, space.f.dtype.type(1),
        )  # fmt: skip


@inline
def _second_order_loop(
    diagonal: Lines, pairs: Lines, v: Lines, radius: Line, squares: Line, at: Stencil,
    count: int, mode: int, sigma: float, rho: float, one: float, root_half: float,
) -> None:  # fmt: skip
    disjoint_arguments()
    for j in range(count):
        e = symmetrised(v, at, root_half, j)
        z, w = _ascended(diagonal, e[0], sigma, j), _ascended(pairs, e[1], sigma, j)
        if mode == MEASURE:
            squares[j] += squared_length(z) + squared_length(w)
            continue
        factor = ball_factor(squares[j] if mode == SHARED else squared_length(z) + squared_length(w), radius[j], one)
        _relax_three(diagonal, j, z, factor, rho)
        _relax_three(pairs, j, w, factor, rho)


@inline
def update_second_order(
    space: VolumeSpace, voxel: int, count: int, mode: int, squares: Line, sigma: float, rho: float
) -> None:
    at, real = space.layout, space.f.dtype.type
    for c in range(len(space.f)):
        _second_order_loop(
            lines(space, at.q, c, voxel), lines(space, at.q + 3, c, voxel), lines(space, at.v_bar, c, voxel),
            weight_line(space, space.alpha0, voxel), squares, stencil(space, voxel),
            count, mode, sigma, rho, real(1), real(0.5**0.5),
        )  # fmt: skip
