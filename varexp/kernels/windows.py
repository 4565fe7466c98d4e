"""Statistics over sliding windows: sums, the structural similarity, and what the noise estimator asks of 7×7 patches.

None of them ever holds the windows themselves.
"""

import numpy as np

from varexp.kernels.jit import disjoint_arguments, inline, kernel
from varexp.kernels.pointwise import clear, pointer
from varexp.result import Array

PATCH = 7
_BATCH = 1024  # Even, and few enough patches to stay in the cache.

# The window and the two constants of Wang, Bovik, Sheikh and Simoncelli (2004).
WINDOW = 11
_BELL = np.exp(-0.5 * ((np.arange(WINDOW) - WINDOW // 2) / 1.5) ** 2)
WINDOW_WEIGHTS = _BELL / _BELL.sum()
C1, C2 = 0.01**2, 0.03**2


@kernel
def window_sums(padded: Array, size: int) -> Array:
    """The sum over each size × size window that lies inside `padded`.

    Each sum is formed afresh. A running sum would subtract, and lose the small values that follow a large one.
    """
    rows, columns = padded.shape[0] - size + 1, padded.shape[1] - size + 1
    sums = np.zeros((rows, columns), padded.dtype)
    strip = np.empty(padded.shape[1], padded.dtype)
    for i in range(rows):
        strip[:] = 0
        for k in range(size):
            _add(strip, padded[i + k])
        for k in range(size):
            _add(sums[i], strip[k:])
    return sums


@kernel
def mean_similarity(u: Array, v: Array) -> float:
    """Wang's SSIM for a range of 1, averaged over the Gaussian windows that lie wholly inside the images."""
    rows, columns = u.shape
    mean_u, mean_v, squares, product = np.empty(columns), np.empty(columns), np.empty(columns), np.empty(columns)
    total = 0.0
    for y in range(rows - WINDOW + 1):
        _average_down(u[y : y + WINDOW], v[y : y + WINDOW], mean_u, mean_v, squares, product)
        total += _sum_across(mean_u, mean_v, squares, product)
    return total / ((rows - WINDOW + 1) * (columns - WINDOW + 1))


@inline
def _average_down(u: Array, v: Array, mean_u: Array, mean_v: Array, squares: Array, product: Array) -> None:
    disjoint_arguments()
    for x in range(mean_u.size):
        a = b = c = d = 0.0
        for k in range(WINDOW):
            weighted_u, weighted_v = WINDOW_WEIGHTS[k] * u[k, x], WINDOW_WEIGHTS[k] * v[k, x]
            a, b = a + weighted_u, b + weighted_v
            c, d = c + weighted_u * u[k, x] + weighted_v * v[k, x], d + weighted_u * v[k, x]
        mean_u[x], mean_v[x], squares[x], product[x] = a, b, c, d


@inline
def _average_at(row: Array, x: int) -> float:
    total = 0.0
    for k in range(WINDOW):
        total += WINDOW_WEIGHTS[k] * row[x + k]
    return total


@inline
def _sum_across(mean_u: Array, mean_v: Array, squares: Array, product: Array) -> float:
    total = 0.0
    for x in range(mean_u.size - WINDOW + 1):
        a, b = _average_at(mean_u, x), _average_at(mean_v, x)
        variances, covariance = _average_at(squares, x) - a * a - b * b, _average_at(product, x) - a * b
        total += (2 * a * b + C1) * (2 * covariance + C2) / ((a * a + b * b + C1) * (variances + C2))
    return total


def texture_strength(image: Array) -> Array:
    """For each patch, the sum of ((u₊ − u₋)/2)² over the horizontal and vertical central differences inside it."""
    rows, columns = image.shape
    strength = np.zeros((rows - PATCH + 1, columns - PATCH + 1))
    _add_texture(image, strength, np.empty(columns - 2), np.empty(columns))
    return strength


@kernel
def _add_texture(image: Array, strength: Array, across: Array, down: Array) -> None:
    for y in range(strength.shape[0]):
        clear(pointer(across, 0), len(across))
        clear(pointer(down, 0), len(down))
        for i in range(PATCH):
            _add_squared_differences(across, image[y + i, 2:], image[y + i])
        for i in range(PATCH - 2):
            _add_squared_differences(down, image[y + i + 2], image[y + i])
        for j in range(PATCH - 2):
            _add(strength[y], across[j:])
        for j in range(PATCH):
            _add(strength[y], down[j:])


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
    first = np.zeros((PATCH,) * 3)
    _add_first_column_products(image, chosen, np.flatnonzero(chosen.any(axis=1)), first, np.empty(chosen.shape[1]))
    change = _change_at_run_ends(image, chosen).reshape(PATCH, PATCH - 1, PATCH, PATCH - 1)
    moments = np.empty((PATCH,) * 4)
    moments[:, 0] = first
    moments[..., 0] = first.transpose(1, 2, 0)
    for j in range(PATCH - 1):
        moments[:, j + 1, :, 1:] = moments[:, j, :, :-1] + change[:, j]
    return moments.reshape(PATCH**2, PATCH**2)


@kernel
def _add_first_column_products(image: Array, chosen: Array, rows: Array, products: Array, masked: Array) -> None:
    """Entry (i, k, l) is Σ p[i, 0] · p[k, l], over the chosen patches in `rows`."""
    for y in rows:
        for i in range(PATCH):
            for x in range(masked.size):
                masked[x] = image[y + i, x] * chosen[y, x]
            for k in range(PATCH):
                _add_correlation(products[i, k], masked, image[y + k])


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
        batch = borders[first : first + _BATCH]
        starts, ends = patches = np.empty((2, batch.size // 2, len(change)))
        _copy_narrow_patches(image, batch, chosen.shape[1] + 1, patches)
        change += ends.T @ ends - starts.T @ starts
    return change


@kernel
def _copy_narrow_patches(image: Array, borders: Array, width: int, patches: Array) -> None:
    """The 7×6 patches at the flat positions `borders`, which are a run's start and end in turn."""
    for n in range(borders.size):
        y, x = divmod(np.uint64(borders[n]), np.uint64(width))
        for i in range(PATCH):
            row = image[y + np.uint64(i), x:]
            for j in range(PATCH - 1):
                patches[n % 2, n // 2, i * (PATCH - 1) + j] = row[j]
