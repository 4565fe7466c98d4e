"""Find the patches that are most like a reference patch. A patch is named by its top left pixel."""

import numpy as np

from varexp.kernels.jit import inline, kernel
from varexp.kernels.patches.lanes import LANES, Lanes, add_product, load, repeated, store
from varexp.kernels.patches.matrices import aligned_zeros
from varexp.result import Array

_PLACE = 2**12 - 1
"""The low bits of a distance give way to the patch's place in the window, so that no two distances are equal."""
_FAR = 2**31 - 1


def similar_patches(
    guide: Array, corners: tuple[int, int], patch: tuple[int, int], row: int, columns: Array, window: int, count: int
) -> Array:
    """For the reference patch at `row` and each of `columns`, the rows and columns of its `count` nearest patches.

    They lie in a square of `window` places a side, a multiple of 16 up to 64, which is moved to stay among the
    `corners` (rows, columns) where a patch can begin. `guide` has channels first, and is padded to hold a whole window.
    """
    groups = np.empty((len(columns), 2, count), np.intp)
    distances = aligned_zeros(window, window)
    _fill_groups(groups, distances, distances.reshape(-1).view(np.int32), guide, corners, patch, row, columns)
    return groups


@kernel
def _fill_groups(
    groups: Array,
    distances: Array,
    keys: Array,
    guide: Array,
    corners: tuple[int, int],
    patch: tuple[int, int],
    row: int,
    columns: Array,
) -> None:
    """`keys` are the bits of the `distances`, as integers, which have the same order."""
    window, count = len(distances), groups.shape[2]
    top = max(min(row - window // 2, corners[0] - window), 0)
    for group in range(len(columns)):
        column = columns[group]
        left = max(min(column - window // 2, corners[1] - window), 0)
        _squared_distances(distances, guide, patch, row, column, top, left)
        for place in range(keys.size):
            keys[place] = (keys[place] & ~_PLACE | place) + _PLACE + 1
        if corners[0] < window or corners[1] < window:
            for place in range(keys.size):
                if place // window >= corners[0] or place % window >= corners[1]:
                    keys[place] = _FAR
        keys[(row - top) * window + column - left] = 0  # The reference belongs to its group, even among its equals.
        limit, member = _separating_key(keys, count), 0
        for place in range(keys.size):
            if keys[place] <= limit:
                groups[group, 0, member], groups[group, 1, member] = top + place // window, left + place % window
                member += 1


@inline
def _squared_distances(
    out: Array, guide: Array, patch: tuple[int, int], row: int, column: int, top: int, left: int
) -> None:
    for y in range(0, len(out), 4):
        for x in range(0, len(out), LANES):
            s0 = s1 = s2 = s3 = repeated(0)
            for channel in range(len(guide)):
                plane = guide[channel]
                for i in range(patch[0]):
                    own, down = plane[row + i, column:], top + y + i
                    for j in range(patch[1]):
                        value, across = repeated(own[j]), left + x + j
                        s0 = _add_squared_difference(s0, load(plane, down, across), value)
                        s1 = _add_squared_difference(s1, load(plane, down + 1, across), value)
                        s2 = _add_squared_difference(s2, load(plane, down + 2, across), value)
                        s3 = _add_squared_difference(s3, load(plane, down + 3, across), value)
            for offset, total in enumerate((s0, s1, s2, s3)):
                store(out, y + offset, x, total)


@inline
def _add_squared_difference(total: Lanes, first: Lanes, second: Lanes) -> Lanes:
    difference = add_product(first, repeated(-1), second)
    return add_product(total, difference, difference)


@inline
def _separating_key(keys: Array, count: int) -> int:
    """A number that exactly `count` of the distinct `keys` don't exceed, by bisection. Counting beats sorting here."""
    low, high = 0, _FAR - 1
    while low < high:
        middle, below = np.int32((low + high) // 2), np.int32(0)
        for place in range(keys.size):
            below = np.int32(below + np.int32(keys[place] <= middle))
        if below == count:
            return int(middle)
        low, high = (int(middle) + 1, high) if below < count else (low, int(middle) - 1)
    return low
