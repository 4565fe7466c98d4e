"""Several Chambolle–Pock iterations in one pass over a volume.

Iterations follow each other through the slices at a distance of one, and threads take bands of slices, just as
`kernels.sweep` does with the rows of an image. Whole slices would overflow the cache, so a pass covers only a strip of
each slice. Every iteration moves its strip back by one row, because a row's update needs the next row's last one.
"""

import numpy as np

from varexp.kernels.image.dual_rows import ALONE, MEASURE, SHARED
from varexp.kernels.image.primal_rows import DESCENT, GIVEN, SCALED, SHRUNK, WEIGHTED
from varexp.kernels.image.sweep import PROX, RHO, SIGMA_P, SIGMA_Q, TAU_U, TAU_V, band_regions
from varexp.kernels.image.workspace import ABSENT, pointer
from varexp.kernels.jit import inline, kernel
from varexp.kernels.threads import bands, in_parallel
from varexp.kernels.volume.layout import VolumeSpace, data_line, line, strip
from varexp.kernels.volume.updates import update_field, update_first_order, update_image, update_second_order
from varexp.result import Array

_DEPTH = 4
"""The iterations of one pass."""


@inline
def _primal(space: VolumeSpace, voxel: int, count: int, prox: int, step: Array) -> None:
    # With a constant for `prox` in each call, each loop is compiled without branches.
    if prox == SCALED:
        update_image(space, voxel, count, SCALED, step[TAU_U], step[PROX], step[RHO])
    elif prox == SHRUNK:
        update_image(space, voxel, count, SHRUNK, step[TAU_U], step[PROX], step[RHO])
    elif prox == WEIGHTED:
        update_image(space, voxel, count, WEIGHTED, step[TAU_U], step[PROX], step[RHO])
    else:
        update_image(space, voxel, count, GIVEN, step[TAU_U], step[PROX], step[RHO])
    if space.layout.v != ABSENT:
        update_field(space, voxel, count, step[TAU_V], step[RHO])


@inline
def _dual(space: VolumeSpace, voxel: int, count: int, step: Array, buffer: Array) -> None:
    squares = pointer(buffer, 0)
    if space.coupled:
        buffer[:] = 0
        update_first_order(space, voxel, count, MEASURE, squares, step[SIGMA_P], step[RHO])
        update_first_order(space, voxel, count, SHARED, squares, step[SIGMA_P], step[RHO])
    else:
        update_first_order(space, voxel, count, ALONE, squares, step[SIGMA_P], step[RHO])
    if space.layout.q == ABSENT:
        return
    if space.coupled:
        buffer[:] = 0
        update_second_order(space, voxel, count, MEASURE, squares, step[SIGMA_Q], step[RHO])
        update_second_order(space, voxel, count, SHARED, squares, step[SIGMA_Q], step[RHO])
    else:
        update_second_order(space, voxel, count, ALONE, squares, step[SIGMA_Q], step[RHO])


@kernel
def _sweep_region(space: VolumeSpace, prox: int, steps: Array, region: Array) -> None:
    """region[k] holds iteration k's primal and dual range of slices."""
    buffer, depth = np.empty(space.run, space.f.dtype), len(steps)
    lag = space.width if space.run < space.area else 0
    for start in range(0, space.area + depth * lag, space.run):
        for front in range(region.min(), region.max() + depth):
            for k in range(depth):
                i = front - k
                voxel, count = strip(space, i, start - k * lag)
                if region[k, 0] <= i < region[k, 1] and count > 0:
                    _primal(space, voxel, count, prox, steps[k])
                voxel, count = strip(space, i - 1, start - (k + 1) * lag)
                if region[k, 2] <= i - 1 < region[k, 3] and count > 0:
                    _dual(space, voxel, count, steps[k], buffer)


def slice_bands(space: VolumeSpace, min_slices: int = 1) -> list[tuple[int, int]]:
    return bands(space.slices, space.planes.nbytes, min_slices)


def sweep(space: VolumeSpace, prox: int, steps: Array) -> None:
    """Do one iteration for each row of `steps`."""
    borders = tuple(slice_bands(space, min_slices=2 * _DEPTH + 2))
    for first in range(0, len(steps), _DEPTH):
        part = steps[first : first + _DEPTH]
        for regions in band_regions(borders, len(part)):
            in_parallel(lambda region, part=part: _sweep_region(space, prox, part, region), regions)  # type: ignore[misc]


@kernel
def _descend_slices(space: VolumeSpace, tau: float, distances: Array, first: int, last: int) -> None:
    real = space.f.dtype.type
    for i in range(first, last):
        for start in range(0, space.area, space.run):
            voxel, count = strip(space, i, start)
            update_image(space, voxel, count, DESCENT, real(tau), real(0), real(0))
            for c in range(len(space.f)):
                z, f, squares = line(space, space.layout.u_bar, c, voxel), data_line(space, c, voxel), 0.0
                for j in range(count):
                    squares += (z[j] - f[j]) ** 2
                distances[i] += squares


def descend(space: VolumeSpace, tau: float) -> Array:
    """Leave z = u − τ∇*p in the plane of ū. Returns ‖z − f‖² of each slice."""
    distances = np.zeros(space.slices)
    in_parallel(lambda band: _descend_slices(space, tau, distances, *band), slice_bands(space))
    return distances
