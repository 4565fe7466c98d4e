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

from collections.abc import Callable
from functools import cache, lru_cache, partial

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
    SHRUNK,
    update_field,
    update_image,
)
from varexp.kernels.image.workspace import ABSENT, ROUNDING, Workspace, line
from varexp.kernels.jit import inline, kernel
from varexp.kernels.pointwise import clear, pointer
from varexp.kernels.threads import bands, in_parallel
from varexp.result import Array

# The columns of a table of steps, which has one row for each iteration.
TAU_U, TAU_V, SIGMA_P, SIGMA_Q, RHO, PROX = range(6)

_MIN_BAND_ROWS = 96
"""Thinner bands would have to meet every few iterations."""
_CACHE_BYTES = 600_000
"""How much of a core's second-level cache the rows in flight may take."""


@inline
def rows_reached(region: Array) -> tuple[int, int]:
    """A trapezoid narrows with every iteration and a triangle widens, so the first or the last reaches furthest."""
    last = len(region) - 1
    top = region[0, 2] if region[0, 2] < region[last, 2] else region[last, 2]
    return top, region[0, 1] if region[0, 1] > region[last, 1] else region[last, 1]


@cache
def _sweep_kernel(prox: int, shifted: bool, first_order: int, second_order: int) -> Callable[..., None]:
    """The kernel for one proximal map of u and one projection each of p and q, any of which may be ABSENT.

    `shifted` says whether a field, free or fixed, is subtracted from ∇u.
    To the compiler these are constants. So the loops have no branches, and the other cases aren't compiled at all.
    """
    alone, has_field = prox == ABSENT, second_order != ABSENT

    @kernel
    def sweep_region(space: Workspace, steps: Array, region: Array, depth: int, buffer: Array) -> None:
        """region[k] holds iteration k's primal and dual range of rows. `depth` iterations travel down together."""
        count, squares = len(steps), pointer(buffer, 0)
        top, bottom = rows_reached(region)
        for first in range(0, count, depth):
            for front in range(top, bottom + depth):
                for k in range(first, min(first + depth, count)):
                    i, s, rho = front - (k - first), steps[k, PROX], steps[k, RHO]
                    if region[k, 0] <= i < region[k, 1]:
                        if not alone:
                            update_image(space, i, prox, steps[k, TAU_U], s, rho)
                        if has_field:
                            update_field(space, i, alone, SHRUNK, steps[k, TAU_V], s, rho)
                    if region[k, 2] <= i - 1 < region[k, 3]:
                        if first_order == SHARED:
                            clear(squares, space.width)
                            update_first_order(space, i - 1, shifted, MEASURE, squares, steps[k, SIGMA_P], rho)
                        if first_order != ABSENT:
                            update_first_order(space, i - 1, shifted, first_order, squares, steps[k, SIGMA_P], rho)
                        if second_order == SHARED:
                            clear(squares, space.width)
                            update_second_order(space, i - 1, MEASURE, squares, steps[k, SIGMA_Q], rho)
                        if has_field:
                            update_second_order(space, i - 1, second_order, squares, steps[k, SIGMA_Q], rho)

    return sweep_region


def _kernel_for(space: Workspace, prox: int) -> Callable[..., None]:
    at, lengths = space.layout, SHARED if space.coupled else ALONE
    first_order = EACH if space.anisotropic else ROUNDED if space.options[ROUNDING] and not space.coupled else lengths
    return _sweep_kernel(
        ABSENT if at.u == ABSENT else prox,
        at.v_bar != ABSENT,
        ABSENT if at.p == ABSENT else first_order,
        ABSENT if at.q == ABSENT else lengths,
    )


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
    rounds, sweep_region = -(-len(steps) // most), _kernel_for(space, prox)

    def run(part: Array, region: Array) -> None:
        sweep_region(space, part, region, depth, np.empty(space.width, space.planes.dtype))

    for index in range(rounds):
        part = steps[len(steps) * index // rounds : len(steps) * (index + 1) // rounds]
        trapezoids, triangles = band_regions(borders, len(part))
        in_parallel(partial(run, part), trapezoids)
        for triangle in triangles:
            run(part, triangle)


@kernel
def _descend_image(space: Workspace, tau: float, distances: Array, first: int, last: int) -> None:
    at, real = space.layout, space.planes.dtype.type
    for i in range(first, last):
        update_image(space, i, DESCENT, real(tau), real(0), real(0))
        squares = 0.0
        for c in range(space.planes.shape[1]):
            z, f = line(space, i, c, at.u_bar), line(space, i, c, at.f)
            for j in range(space.width):
                squares += (z[j] - f[j]) ** 2
        distances[i, 0] = squares


@kernel
def _descend_field(space: Workspace, tau: float, distances: Array, first: int, last: int) -> None:
    at, real = space.layout, space.planes.dtype.type
    for i in range(first, last):
        update_field(space, i, True, DESCENT, real(tau), real(0), real(0))
        z1, z2 = line(space, i, 0, at.v_bar), line(space, i, 0, at.v_bar + 1)
        g1, g2, out = line(space, i, 0, at.f), line(space, i, 0, at.f + 1), distances[i]
        for j in range(space.width):
            out[j] = np.sqrt((z1[j] - g1[j]) ** 2 + (z2[j] - g2[j]) ** 2)


def descend(space: Workspace, tau: float) -> Array:
    """Leave z = x − τK*y in the planes of x̄, for u or else for v.

    Returns ‖z − f‖² of each row for u, and |z − ∇f| of each pixel for v.
    """
    descend_rows, columns = (_descend_field, space.width) if space.layout.u == ABSENT else (_descend_image, 1)
    distances = np.empty((len(space.planes) - 1, columns), space.planes.dtype)
    in_parallel(lambda band: descend_rows(space, tau, distances, *band), row_bands(space))
    return distances
