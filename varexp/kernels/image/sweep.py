"""Several relaxed Chambolle–Pock iterations in one pass over memory, on several threads.

The primal half of row i reads the dual rows i − 1 and i, and the dual half reads the primal rows i and i + 1. So
iteration k + 1 can follow iteration k at a distance of one row, while that row is still in the cache.

A thread takes a band of rows, and gives up one row at each inner border with every iteration. The triangles left
between the bands are filled in afterwards. Every row sees the same operations for any number of threads.

          rows →   band 1        band 2
    iteration 0   ###########|###########
    iteration 1   ##########.|.##########
    iteration 2   #########..|..#########
"""

from functools import lru_cache

import numpy as np

from varexp.kernels.image.dual_rows import (
    ALONE,
    EACH,
    MEASURE,
    ROUNDED,
    SHARED,
    update_first_order,
    update_second_order,
)
from varexp.kernels.image.primal_rows import (
    DESCENT,
    GIVEN,
    HUBER,
    POISSON,
    SCALED,
    SHRUNK,
    WEIGHTED,
    update_field,
    update_image,
)
from varexp.kernels.image.workspace import ABSENT, ROUNDING, Workspace, line, pointer
from varexp.kernels.jit import inline, kernel
from varexp.kernels.threads import bands, in_parallel
from varexp.result import Array

# The columns of a table of steps, which has one row for each iteration.
TAU_U, TAU_V, SIGMA_P, SIGMA_Q, RHO, PROX = range(6)

_MIN_BAND_ROWS = 96
"""Thinner bands would have to meet every few iterations."""
_CACHE_BYTES = 600_000
"""How much of a core's second-level cache the rows in flight may take."""


@inline
def _primal(space: Workspace, i: int, prox: int, step: Array) -> None:
    # With a constant for `prox` in each call, each loop is compiled without branches.
    if space.layout.u != ABSENT:
        if prox == SCALED:
            update_image(space, i, SCALED, step[TAU_U], step[PROX], step[RHO])
        elif prox == SHRUNK:
            update_image(space, i, SHRUNK, step[TAU_U], step[PROX], step[RHO])
        elif prox == WEIGHTED:
            update_image(space, i, WEIGHTED, step[TAU_U], step[PROX], step[RHO])
        elif prox == HUBER:
            update_image(space, i, HUBER, step[TAU_U], step[PROX], step[RHO])
        elif prox == POISSON:
            update_image(space, i, POISSON, step[TAU_U], step[PROX], step[RHO])
        else:
            update_image(space, i, GIVEN, step[TAU_U], step[PROX], step[RHO])
    if space.layout.v != ABSENT:
        update_field(space, i, SHRUNK, step[TAU_V], step[PROX], step[RHO])


@inline
def _dual(space: Workspace, i: int, step: Array, buffer: Array) -> None:
    squares = pointer(buffer, 0)
    if space.layout.p != ABSENT:
        if space.anisotropic:
            update_first_order(space, i, EACH, squares, step[SIGMA_P], step[RHO])
        elif space.coupled:
            buffer[:] = 0
            update_first_order(space, i, MEASURE, squares, step[SIGMA_P], step[RHO])
            update_first_order(space, i, SHARED, squares, step[SIGMA_P], step[RHO])
        elif space.options[ROUNDING] != 0:
            update_first_order(space, i, ROUNDED, squares, step[SIGMA_P], step[RHO])
        else:
            update_first_order(space, i, ALONE, squares, step[SIGMA_P], step[RHO])
    if space.layout.q != ABSENT:
        if space.coupled:
            buffer[:] = 0
            update_second_order(space, i, MEASURE, squares, step[SIGMA_Q], step[RHO])
            update_second_order(space, i, SHARED, squares, step[SIGMA_Q], step[RHO])
        else:
            update_second_order(space, i, ALONE, squares, step[SIGMA_Q], step[RHO])


@kernel
def _sweep_region(space: Workspace, prox: int, steps: Array, region: Array, depth: int) -> None:
    """region[k] holds iteration k's primal and dual range of rows. `depth` iterations travel down them together."""
    buffer = np.empty(space.width, space.planes.dtype)
    top, bottom = region.min(), region.max()
    for first in range(0, len(steps), depth):
        for front in range(top, bottom + depth):
            for k in range(first, min(first + depth, len(steps))):
                i = front - (k - first)
                if region[k, 0] <= i < region[k, 1]:
                    _primal(space, i, prox, steps[k])
                if region[k, 2] <= i - 1 < region[k, 3]:
                    _dual(space, i - 1, steps[k], buffer)


@lru_cache(maxsize=64)
def band_regions(borders: tuple[tuple[int, int], ...], count: int) -> tuple[list[Array], list[Array]]:
    """The trapezoids of the bands, and the triangles between them."""
    k, rows = np.arange(count), borders[-1][1]
    trapezoids, triangles = [], []
    for first, last in borders:
        top, inner = first + k * (first > 0), last < rows
        trapezoids.append(np.stack([top, last - k * inner, top, last - (k + 1) * inner], axis=1))
        if inner:
            triangles.append(np.stack([last - k, last + k, last - k - 1, last + k], axis=1))
    return trapezoids, triangles


def row_bands(space: Workspace, passes: int = 1, min_rows: int = 1) -> list[tuple[int, int]]:
    """Bands of rows for the threads, given how many passes each will make before they meet again."""
    return bands(len(space.planes) - 1, passes * space.planes.nbytes, min_rows)


def sweep(space: Workspace, prox: int, steps: Array) -> None:
    """Do one iteration for each row of `steps`."""
    borders = tuple(row_bands(space, min(len(steps), 8), min_rows=_MIN_BAND_ROWS))
    # Very long rows overflow that cache at any depth, and then the third level still saves trips to memory.
    depth = min(max(_CACHE_BYTES // space.planes[0].nbytes, 8), 32)
    # The triangles grow with the square of the iterations between two meetings, and one thread fills them in.
    most = len(steps) if len(borders) == 1 else min(max((borders[0][1] - borders[0][0]) // 10, 4), 48)
    rounds = -(-len(steps) // most)
    for index in range(rounds):
        part = steps[len(steps) * index // rounds : len(steps) * (index + 1) // rounds]
        trapezoids, triangles = band_regions(borders, len(part))
        in_parallel(lambda region, part=part: _sweep_region(space, prox, part, region, depth), trapezoids)  # type: ignore[misc]
        for triangle in triangles:
            _sweep_region(space, prox, part, triangle, depth)


@kernel
def _descend_rows(space: Workspace, tau: float, distances: Array, first: int, last: int) -> None:
    at, real = space.layout, space.planes.dtype.type
    for i in range(first, last):
        if at.u == ABSENT:
            update_field(space, i, DESCENT, real(tau), real(0), real(0))
            z1, z2 = line(space, i, 0, at.v_bar), line(space, i, 0, at.v_bar + 1)
            g1, g2, out = line(space, i, 0, at.f), line(space, i, 0, at.f + 1), distances[i]
            for j in range(space.width):
                out[j] = np.sqrt((z1[j] - g1[j]) ** 2 + (z2[j] - g2[j]) ** 2)
            continue
        update_image(space, i, DESCENT, real(tau), real(0), real(0))
        squares = 0.0
        for c in range(space.planes.shape[1]):
            z, f = line(space, i, c, at.u_bar), line(space, i, c, at.f)
            for j in range(space.width):
                squares += (z[j] - f[j]) ** 2
        distances[i, 0] = squares


def descend(space: Workspace, tau: float) -> Array:
    """Leave z = x − τK*y in the planes of x̄, for u or else for v.

    Returns ‖z − f‖² of each row for u, and |z − ∇f| of each pixel for v.
    """
    shape = (len(space.planes) - 1, space.width if space.layout.u == ABSENT else 1)
    distances = np.empty(shape, space.planes.dtype)
    in_parallel(lambda band: _descend_rows(space, tau, distances, *band), row_bands(space))
    return distances
