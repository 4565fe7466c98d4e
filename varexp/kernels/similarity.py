"""The structural similarity of two images, a row at a time."""

import numpy as np

from varexp.kernels.jit import disjoint_arguments, inline, kernel
from varexp.result import Array

WINDOW = 11
_BELL = np.exp(-0.5 * ((np.arange(WINDOW) - WINDOW // 2) / 1.5) ** 2)
_WEIGHTS = _BELL / _BELL.sum()
_C1, _C2 = 0.01**2, 0.03**2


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
            weighted_u, weighted_v = _WEIGHTS[k] * u[k, x], _WEIGHTS[k] * v[k, x]
            a, b = a + weighted_u, b + weighted_v
            c, d = c + weighted_u * u[k, x] + weighted_v * v[k, x], d + weighted_u * v[k, x]
        mean_u[x], mean_v[x], squares[x], product[x] = a, b, c, d


@inline
def _average_at(row: Array, x: int) -> float:
    total = 0.0
    for k in range(WINDOW):
        total += _WEIGHTS[k] * row[x + k]
    return total


@inline
def _sum_across(mean_u: Array, mean_v: Array, squares: Array, product: Array) -> float:
    total = 0.0
    for x in range(mean_u.size - WINDOW + 1):
        a, b = _average_at(mean_u, x), _average_at(mean_v, x)
        variances, covariance = _average_at(squares, x) - a * a - b * b, _average_at(product, x) - a * b
        total += (2 * a * b + _C1) * (2 * covariance + _C2) / ((a * a + b * b + _C1) * (variances + _C2))
    return total
