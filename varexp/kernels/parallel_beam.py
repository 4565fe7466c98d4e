"""The parallel-beam projection and its exact adjoint, as sums of shifted rows.

In one view, the pixel in row y and column x lands on the detector at t = x·cos θ − y·sin θ, that is at
cos θ·(x − y·tan θ). So every row lands as a copy of itself, shifted by −y·tan θ, and adding up such copies vectorises.
They are added on a grid of `PHASES` points for each pixel, the *profile*. One short filter then gives each pixel its
footprint, and the bins read the profile by linear interpolation. A view nearer to 90° than to 0° does the same with
the transposed image.

Both directions use the same weights, whose positions are computed in float64 whatever the image's type.
"""

from typing import NamedTuple

import numpy as np

from varexp.kernels.jit import disjoint_arguments, inline, kernel
from varexp.kernels.pointwise import Line, clear, pointer
from varexp.kernels.threads import bands, in_parallel
from varexp.result import Array

PHASES = 4
_TAPS = 4 * PHASES
"""Room for the longest footprint, which is that at 45°."""
_ROWS_IN_CACHE, _VIEWS_IN_A_PASS = 8, 4
_VIEWS_AT_ONCE = 256
"""The adjoint holds the profiles of this many views."""


class Views(NamedTuple):
    """The views in which rows land as shifted copies. Positions count the points of the profile."""

    numbers: Array
    """Their places in the sinogram."""
    row_positions: Array
    """For each view, where the first pixel of row 0 lands, and how much further that of each next row."""
    bin_positions: Array
    """For each view, where the footprint of bin 0 starts, and how much further that of each next bin."""
    footprints: Array
    length: int
    """The profile's length in pixels."""


def plan_views(
    numbers: Array, along: Array, across: Array, shape: tuple[int, int], centre: Array, axis: float
) -> Views:
    """The views with t = along·x + across·y, where |across| ≤ |along|, and x and y are counted from `centre`.

    t = 0 falls on the bin `axis`.
    """
    slope, margin = across / along, max(centre[0], shape[0] - centre[0]) + 2 * _TAPS // PHASES
    row_positions = PHASES * np.stack([margin - slope * centre[0], slope], axis=1)
    first_bin = PHASES * (margin + centre[1] - axis / along) - (_TAPS // 2 - 1)
    # A pixel of the bilinearly interpolated image is a product of two tents, and its shadow is their convolution.
    offsets, footprints = np.arange(1 - PHASES, PHASES), np.zeros((len(numbers), _TAPS))
    for footprint, width, scale in zip(footprints, PHASES * np.abs(slope), np.abs(along), strict=True):
        tent = np.maximum(max(width, 1) - np.abs(offsets), 0)
        footprint[1:-2] = np.convolve(1 - np.abs(offsets) / PHASES, tent / tent.sum()) / scale
    bin_positions = np.stack([first_bin, PHASES / along], axis=1)
    return Views(numbers, row_positions, bin_positions, footprints, int(shape[1] + 2 * margin))


@inline
def _phase_line(profile: Array, length: int, position: int) -> Line:
    """Every `PHASES`-th point from `position` on. The profile is kept phase by phase, so that they are adjacent."""
    return pointer(profile, position % PHASES * length + position // PHASES)


@inline
def _add_row(row: Line, left: Line, right: Line, width: int, left_share: float, right_share: float) -> None:
    disjoint_arguments()
    for j in range(width):
        left[j] += left_share * row[j]
        right[j] += right_share * row[j]


@inline
def _gather_row(row: Line, left: Line, right: Line, width: int, left_share: float, right_share: float) -> None:
    disjoint_arguments()
    for j in range(width):
        row[j] += left_share * left[j] + right_share * right[j]


@inline
def _gather_eight(row: Line, source: Line, starts: Array, shares: Array, width: int) -> None:
    """Add eight lines of `source`, each times its share. That takes one store for them all."""
    disjoint_arguments()
    a, b, c, d, e, f, g, h = starts[0], starts[1], starts[2], starts[3], starts[4], starts[5], starts[6], starts[7]
    s, t, u, v, w, x, y, z = shares[0], shares[1], shares[2], shares[3], shares[4], shares[5], shares[6], shares[7]
    for j in range(width):
        half = s * source[a + j] + t * source[b + j] + u * source[c + j] + v * source[d + j]
        row[j] += half + w * source[e + j] + x * source[f + j] + y * source[g + j] + z * source[h + j]


@inline
def _split(positions: Array, view: int, index: int) -> tuple[int, float]:
    position = positions[view, 0] + index * positions[view, 1]
    whole = np.floor(position)
    return int(whole), position - whole


@kernel
def _project(image: Array, views: Views, footprints: Array, sinogram: Array, first: int, last: int) -> None:
    real, length, (rows, width) = image.dtype.type, views.length, image.shape
    profile, ordered = np.empty(PHASES * length, image.dtype), np.empty(PHASES * length, image.dtype)
    for view in range(first, last):
        clear(pointer(profile, 0), len(profile))
        for i in range(rows):
            at, share = _split(views.row_positions, view, i)
            left, right = _phase_line(profile, length, at), _phase_line(profile, length, at + 1)
            _add_row(pointer(image, i * width), left, right, width, real(1 - share), real(share))
        source, target = pointer(profile, 0), pointer(ordered, 0)
        for j in range(length):
            for phase in range(PHASES):
                target[PHASES * j + phase] = source[phase * length + j]
        footprint = pointer(footprints, view * _TAPS)
        for b in range(len(sinogram)):
            at, share = _split(views.bin_positions, view, b)
            total = real(0)
            if 0 <= at < len(ordered) - _TAPS:
                points, left_share, right_share = pointer(ordered, at), real(1 - share), real(share)
                for k in range(_TAPS):
                    total += footprint[k] * (left_share * points[k] + right_share * points[k + 1])
            sinogram[b, views.numbers[view]] = total


@kernel
def _spread_bins(
    sinogram: Array, views: Views, footprints: Array, profiles: Array, start: int, first: int, last: int
) -> None:
    """Fill the profiles from `first` to `last`, where profile 0 is that of the view `start`."""
    real, length = sinogram.dtype.type, views.length
    ordered = np.empty(PHASES * length, sinogram.dtype)
    for view in range(start + first, start + last):
        clear(pointer(ordered, 0), len(ordered))
        footprint = pointer(footprints, view * _TAPS)
        # Neighbouring bins overlap in the profile. Taking every eighth spares each the wait for the last one's store.
        for offset in range(8):
            for b in range(offset, len(sinogram), 8):
                at, share = _split(views.bin_positions, view, b)
                if 0 <= at < len(ordered) - _TAPS:
                    value = sinogram[b, views.numbers[view]]
                    # A footprint starts and ends in a zero, so its shifted copy fits into the same taps.
                    points, shifted = pointer(ordered, at + 1), pointer(footprints, view * _TAPS + 1)
                    _gather_row(points, shifted, footprint, _TAPS - 1, real(1 - share) * value, real(share) * value)
        source, target = pointer(ordered, 0), pointer(profiles[view - start], 0)
        for j in range(length):
            for phase in range(PHASES):
                target[phase * length + j] = source[PHASES * j + phase]


@kernel
def _smear(profiles: Array, views: Views, start: int, image: Array, first: int, last: int) -> None:
    real, length, width, count = image.dtype.type, views.length, image.shape[1], len(profiles)
    starts, shares = np.empty(2 * _VIEWS_IN_A_PASS, np.int64), np.empty(2 * _VIEWS_IN_A_PASS, image.dtype)
    for top in range(first, last, _ROWS_IN_CACHE):
        for group in range(0, count, _VIEWS_IN_A_PASS):
            for i in range(top, min(top + _ROWS_IN_CACHE, last)):
                for k in range(2 * _VIEWS_IN_A_PASS):
                    index, side = min(group + k // 2, count - 1), k % 2
                    at, share = _split(views.row_positions, start + index, i)
                    starts[k] = (index * PHASES + (at + side) % PHASES) * length + (at + side) // PHASES
                    shares[k] = real(share if side else 1 - share) if group + k // 2 < count else real(0)
                _gather_eight(pointer(image, i * width), pointer(profiles, 0), starts, shares, width)


def project(image: Array, views: Views, sinogram: Array) -> None:
    """Write the columns of `sinogram` that belong to `views`. The image must be contiguous."""
    count, footprints = len(views.numbers), views.footprints.astype(image.dtype)
    in_parallel(lambda band: _project(image, views, footprints, sinogram, *band), bands(count, count * image.nbytes))


def back_project(sinogram: Array, views: Views, shape: tuple[int, ...]) -> Array:
    """The adjoint of `project`."""
    image, footprints = np.zeros(shape, sinogram.dtype), views.footprints.astype(sinogram.dtype)

    def add_views(start: int, count: int) -> None:
        profiles, work = np.empty((count, PHASES * views.length), image.dtype), count * image.nbytes
        in_parallel(lambda band: _spread_bins(sinogram, views, footprints, profiles, start, *band), bands(count, work))
        in_parallel(lambda band: _smear(profiles, views, start, image, *band), bands(len(image), work))

    for start in range(0, len(views.numbers), _VIEWS_AT_ONCE):
        add_views(start, min(_VIEWS_AT_ONCE, len(views.numbers) - start))
    return image
