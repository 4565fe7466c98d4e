"""Statistics of all 7×7 patches of an image, without ever holding the patches."""

import numpy as np

from varexp.kernels.jit import inline, kernel
from varexp.result import Array

PATCH = 7
_BATCH = 1024  # Even, and few enough patches to stay in the cache.


@kernel
def texture_strength(image: Array) -> Array:
    """For each patch, the sum of ((u₊ − u₋)/2)² over the horizontal and vertical central differences inside it."""
    rows, columns = image.shape
    strength = np.zeros((rows - PATCH + 1, columns - PATCH + 1))
    across, down = np.empty(columns - 2), np.empty(columns)
    for y in range(strength.shape[0]):
        across[:], down[:] = 0, 0
        for i in range(PATCH):
            _add_squared_differences(across, image[y + i, 2:], image[y + i])
        for i in range(PATCH - 2):
            _add_squared_differences(down, image[y + i + 2], image[y + i])
        for j in range(PATCH - 2):
            _add(strength[y], across[j:])
        for j in range(PATCH):
            _add(strength[y], down[j:])
    return strength


@inline
def _add_squared_differences(total: Array, after: Array, before: Array) -> None:
    for x in range(total.size):
        total[x] += 0.25 * (after[x] - before[x]) ** 2


@inline
def _add(total: Array, row: Array) -> None:
    for x in range(total.size):
        total[x] += row[x]


def second_moments(image: Array, chosen: Array) -> Array:
    """Σ ppᵀ over the patches p whose top left corner is `chosen`, as a 49×49 matrix.

    Moving both pixels of a pair one column to the right changes their sum only at the two ends of each run of chosen
    patches. So the products with a patch's first column, and the patches at those ends, determine all the others.
    """
    first, change = _first_column_products(image, chosen), _change_at_run_ends(image, chosen)
    change = change.reshape(PATCH, PATCH - 1, PATCH, PATCH - 1)
    moments = np.empty((PATCH,) * 4)
    moments[:, 0] = first
    moments[..., 0] = first.transpose(1, 2, 0)
    for j in range(PATCH - 1):
        moments[:, j + 1, :, 1:] = moments[:, j, :, :-1] + change[:, j]
    return moments.reshape(PATCH**2, PATCH**2)


@kernel
def _first_column_products(image: Array, chosen: Array) -> Array:
    """Entry (i, k, l) is Σ p[i, 0] · p[k, l]."""
    products = np.zeros((PATCH, PATCH, PATCH))
    masked = np.empty(chosen.shape[1])
    for y in range(chosen.shape[0]):
        if not chosen[y].any():
            continue
        for i in range(PATCH):
            for x in range(masked.size):
                masked[x] = image[y + i, x] * chosen[y, x]
            for k in range(PATCH):
                _add_correlation(products[i, k], masked, image[y + k])
    return products


@inline
def _add_correlation(total: Array, masked: Array, row: Array) -> None:
    # Seven named sums stay in vector registers, where an array of them would not.
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = 0.0
    for x in range(masked.size):
        m = masked[x]
        s0, s1, s2, s3 = s0 + m * row[x], s1 + m * row[x + 1], s2 + m * row[x + 2], s3 + m * row[x + 3]
        s4, s5, s6 = s4 + m * row[x + 4], s5 + m * row[x + 5], s6 + m * row[x + 6]
    for shift, value in enumerate((s0, s1, s2, s3, s4, s5, s6)):
        total[shift] += value


def _change_at_run_ends(image: Array, chosen: Array) -> Array:
    """Σ qqᵀ over the 7×6 patches q just after a run, minus that over those where a run starts."""
    borders = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    change = np.zeros((PATCH * (PATCH - 1),) * 2)
    for first in range(0, borders.size, _BATCH):
        starts, ends = _narrow_patches(image, borders[first : first + _BATCH], chosen.shape[1] + 1)
        change += ends.T @ ends - starts.T @ starts
    return change


@kernel
def _narrow_patches(image: Array, borders: Array, width: int) -> Array:
    """The 7×6 patches at the flat positions `borders`, which are a run's start and end in turn."""
    patches = np.empty((2, borders.size // 2, PATCH * (PATCH - 1)))
    for n in range(borders.size):
        y, x = divmod(np.uint64(borders[n]), np.uint64(width))
        for i in range(PATCH):
            row = image[y + np.uint64(i), x:]
            for j in range(PATCH - 1):
                patches[n % 2, n // 2, i * (PATCH - 1) + j] = row[j]
    return patches
