"""The sums behind the objective and the lower bound of a volume, as `image/energy.py` has them for an image.

They need no memory of their own: between iterations the planes of ū and v̄ are free.
"""

import numpy as np

from varexp.kernels.image.energy import FIRST_EXCESS, add_conjugate_sums, data_value, largest_excess, weighted_lengths
from varexp.kernels.image.workspace import ABSENT
from varexp.kernels.jit import disjoint_arguments, inline, kernel
from varexp.kernels.pointwise import Line, ball_factor, clear, pointer
from varexp.kernels.threads import in_parallel
from varexp.kernels.volume.layout import (
    Stencil,
    VolumeSpace,
    data_line,
    difference_adjoints,
    gradient,
    line,
    lines,
    squared_length,
    stencil,
    strip,
    symmetrised,
    symmetrised_adjoint,
    weight_line,
)
from varexp.kernels.volume.sweep import slice_bands
from varexp.kernels.volume.updates import Lines
from varexp.result import Array


@inline
def _add_first_order(squares: Line, u: Line, v: Lines, at: Stencil, count: int, has_field: bool) -> None:
    disjoint_arguments()
    for j in range(count):
        slope = gradient(u, at, j)
        if has_field:
            slope = slope[0] - v[0][j], slope[1] - v[1][j], slope[2] - v[2][j]
        squares[j] += squared_length(slope)


@inline
def _add_second_order(squares: Line, v: Lines, at: Stencil, count: int, root_half: float) -> None:
    disjoint_arguments()
    for j in range(count):
        diagonal, pairs = symmetrised(v, at, root_half, j)
        squares[j] += squared_length(diagonal) + squared_length(pairs)


@kernel
def _primal_sums(space: VolumeSpace, image: int, term: int, sums: Array, first: int, last: int) -> None:
    at, channels, root_half = space.layout, len(space.f), space.f.dtype.type(0.5**0.5)
    first_order, second_order = np.zeros(space.run, space.f.dtype), np.zeros(space.run, space.f.dtype)
    for i in range(first, last):
        for start in range(0, space.area, space.run):
            voxel, count = strip(space, i, start)
            here, weight = stencil(space, voxel), weight_line(space, space.data_weight, voxel)
            for c in range(channels):
                u, v = line(space, image, c, voxel), lines(space, at.v, c, voxel)
                sums[i, 0] += data_value(u, data_line(space, c, voxel), weight, count, term)
                _add_first_order(pointer(first_order, 0), u, v, here, count, at.v != ABSENT)
                if at.v != ABSENT:
                    _add_second_order(pointer(second_order, 0), v, here, count, root_half)
                if c == channels - 1 or not space.coupled:
                    sums[i, 1] += weighted_lengths(first_order[:count], weight_line(space, space.alpha1, voxel))
                    if at.v != ABSENT:
                        sums[i, 2] += weighted_lengths(second_order[:count], weight_line(space, space.alpha0, voxel))


def primal_sums(space: VolumeSpace, image: int, term: int) -> Array:
    """For each slice: the data term, Σ α₁|∇u − v| and Σ α₀|Ev|, where u is the plane `image`."""
    sums = np.zeros((space.slices, 3))
    in_parallel(lambda band: _primal_sums(space, image, term, sums, *band), slice_bands(space))
    return sums


@inline
def _squared_lengths(space: VolumeSpace, plane: int, components: int, c: int, voxel: int, squares: Array) -> None:
    """Those of a field in channel c, or over all channels if they are coupled."""
    clear(pointer(squares, 0), len(squares))
    for channel in range(0 if space.coupled else c, len(space.f) if space.coupled else c + 1):
        for k in range(components):
            source = line(space, plane + k, channel, voxel)
            for j in range(len(squares)):
                squares[j] += source[j] * source[j]


@kernel
def _keep_factors(space: VolumeSpace, first: int, last: int) -> None:
    """Relaxation makes a dual leave its balls. Keep in ū the factors that bring q back, or p if there is no q."""
    at, buffer, one = space.layout, np.empty(space.run, space.f.dtype), space.f.dtype.type(1)
    plane, components, radii = (at.p, 3, space.alpha1) if at.q == ABSENT else (at.q, 6, space.alpha0)
    for i in range(first, last):
        for start in range(0, space.area, space.run):
            voxel, count = strip(space, i, start)
            radius = weight_line(space, radii, voxel)
            for c in range(len(space.f)):
                if c == 0 or not space.coupled:
                    _squared_lengths(space, plane, components, c, voxel, buffer[:count])
                factors, squares = line(space, at.u_bar, c, voxel), pointer(buffer, 0)
                for j in range(count):
                    factors[j] = ball_factor(squares[j], radius[j], one)


@inline
def _symmetrised_adjoint_loop(
    p: Lines, diagonal: Lines, pairs: Lines, factors: Line, at: Stencil, count: int, root_half: float
) -> None:
    disjoint_arguments()
    for j in range(count):
        p[0][j], p[1][j], p[2][j] = symmetrised_adjoint(diagonal, pairs, factors, at, root_half, j)


@kernel
def _keep_symmetrised_adjoint(space: VolumeSpace, sums: Array, first: int, last: int) -> None:
    """Keep p = E*q in v̄, and note the largest |p|²/α₁²."""
    at, buffer = space.layout, np.empty(space.run, space.f.dtype)
    for i in range(first, last):
        for start in range(0, space.area, space.run):
            voxel, count = strip(space, i, start)
            for c in range(len(space.f)):
                _symmetrised_adjoint_loop(
                    lines(space, at.v_bar, c, voxel), lines(space, at.q, c, voxel), lines(space, at.q + 3, c, voxel),
                    line(space, at.u_bar, c, voxel), stencil(space, voxel), count, space.f.dtype.type(0.5**0.5),
                )  # fmt: skip
            for c in range(1 if space.coupled else len(space.f)):
                _squared_lengths(space, at.v_bar, 3, c, voxel, buffer[:count])
                excess = largest_excess(buffer[:count], weight_line(space, space.alpha1, voxel))
                sums[i, FIRST_EXCESS] = max(sums[i, FIRST_EXCESS], excess)


@inline
def _divergence(s: Line, p: Lines, factors: Line | None, at: Stencil, count: int) -> None:
    disjoint_arguments()
    for j in range(count):
        parts = difference_adjoints(p[0], p[1], p[2], factors, at, j)
        s[j] = -(parts[0] + parts[1] + parts[2])


@kernel
def _data_sums(space: VolumeSpace, term: int, box: Array, sums: Array, first: int, last: int) -> None:
    at, buffer = space.layout, np.empty(space.run, space.f.dtype)
    for i in range(first, last):
        for start in range(0, space.area, space.run):
            voxel, count = strip(space, i, start)
            s, here, weight = pointer(buffer, 0), stencil(space, voxel), weight_line(space, space.data_weight, voxel)
            for c in range(len(space.f)):
                if at.q == ABSENT:
                    _divergence(s, lines(space, at.p, c, voxel), line(space, at.u_bar, c, voxel), here, count)
                else:
                    _divergence(s, lines(space, at.v_bar, c, voxel), None, here, count)
                add_conjugate_sums(
                    buffer[:count], data_line(space, c, voxel), weight, space.f[c, 0], term, box, sums[i]
                )


def dual_sums(space: VolumeSpace, term: int, box: Array) -> Array:
    """For each slice, the columns of `image.energy.dual_sums`. Each pass reads what the last left in other bands."""
    sums, bands = np.zeros((space.slices, 4)), slice_bands(space)
    in_parallel(lambda band: _keep_factors(space, *band), bands)
    if space.layout.q != ABSENT:
        in_parallel(lambda band: _keep_symmetrised_adjoint(space, sums, *band), bands)
    in_parallel(lambda band: _data_sums(space, term, box, sums, *band), bands)
    return sums
