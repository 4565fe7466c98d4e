"""Several Chambolle–Pock iterations in one pass over a volume.

Iterations follow each other through the slices at a distance of one, and threads take bands of slices, just as
`image/sweep.py` does with the rows of an image. Whole slices would overflow the cache, so a pass covers only a strip of
each slice. Every iteration moves its strip back by one row, because a row's update needs the next row's last one.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from varexp.kernels.image.dual_rows import ALONE, MEASURE, SHARED
from varexp.kernels.image.primal_rows import DESCENT
from varexp.kernels.image.sweep import PROX, RHO, SIGMA_P, SIGMA_Q, TAU_U, TAU_V, band_regions, rows_reached
from varexp.kernels.image.workspace import ABSENT
from varexp.kernels.jit import kernel
from varexp.kernels.pointwise import clear, pointer
from varexp.kernels.threads import bands, in_parallel
from varexp.kernels.volume.layout import VolumeSpace, data_line, line, strip
from varexp.kernels.volume.updates import update_field, update_first_order, update_image, update_second_order
from varexp.result import Array

_DEPTH = 4
"""The iterations of one pass."""


@cache
def _sweep_kernel(prox: int, has_field: bool, lengths: int) -> Callable[..., None]:
    """The kernel for one proximal map, for TV or TGV, and for channels that are ALONE or have SHARED lengths."""

    @kernel
    def sweep_region(space: VolumeSpace, steps: Array, region: Array, buffer: Array) -> None:
        """region[k] holds iteration k's primal and dual range of slices."""
        depth, squares, lag = len(steps), pointer(buffer, 0), space.width if space.run < space.area else 0
        top, bottom = rows_reached(region)
        for start in range(0, space.area + depth * lag, space.run):
            for front in range(top, bottom + depth):
                for k in range(depth):
                    i, rho = front - k, steps[k, RHO]
                    voxel, count = strip(space, i, start - k * lag)
                    if region[k, 0] <= i < region[k, 1] and count > 0:
                        update_image(space, voxel, count, prox, steps[k, TAU_U], steps[k, PROX], rho)
                        if has_field:
                            update_field(space, voxel, count, steps[k, TAU_V], rho)
                    voxel, count = strip(space, i - 1, start - (k + 1) * lag)
                    if region[k, 2] <= i - 1 < region[k, 3] and count > 0:
                        if lengths == SHARED:
                            clear(squares, count)
                            update_first_order(space, voxel, count, MEASURE, squares, steps[k, SIGMA_P], rho)
                        update_first_order(space, voxel, count, lengths, squares, steps[k, SIGMA_P], rho)
                        if has_field:
                            if lengths == SHARED:
                                clear(squares, count)
                                update_second_order(space, voxel, count, MEASURE, squares, steps[k, SIGMA_Q], rho)
                            update_second_order(space, voxel, count, lengths, squares, steps[k, SIGMA_Q], rho)

    return sweep_region


def slice_bands(space: VolumeSpace, min_slices: int = 1) -> list[tuple[int, int]]:
    return bands(space.slices, space.planes.nbytes, min_slices)


def sweep(space: VolumeSpace, prox: int, steps: Array) -> None:
    """Do one iteration for each row of `steps`."""
    borders = tuple(slice_bands(space, min_slices=2 * _DEPTH + 2))
    sweep_region = _sweep_kernel(prox, space.layout.v != ABSENT, SHARED if space.coupled else ALONE)

    def run(part: Array, region: Array) -> None:
        sweep_region(space, part, region, np.empty(space.run, space.f.dtype))

    for first in range(0, len(steps), _DEPTH):
        part = steps[first : first + _DEPTH]
        for regions in band_regions(borders, len(part)):
            in_parallel(partial(run, part), regions)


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
