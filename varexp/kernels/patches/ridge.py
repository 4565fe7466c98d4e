"""Denoise a group of k similar patches, of n pixels each, by combining them with each other.

With the noisy patches as the columns of Y, the estimate is YΘ. The k×k matrix Θ is the one that would be best if the
patches X of a pilot image were the truth (Herbreteau and Kervrann 2022):

    Θ = (XᵀX + λI)⁻¹XᵀX = I − λ(XᵀX + λI)⁻¹,   with λ = nσ².

X is centred on its mean patch, and the columns of Θ are made to sum to 1, so that an offset passes through unchanged.
That leaves the noise in the mean patch, which a Wiener filter on its cosine transform then reduces.
"""

from typing import NamedTuple

import numpy as np

from varexp.kernels.jit import inline, kernel
from varexp.kernels.patches.lanes import LANES, add_product, load, repeated, store
from varexp.kernels.patches.matrices import aligned_zeros, invert, transposed_product, whole_lanes
from varexp.result import Array

_ROUNDING = 2e-6
"""This share of its trace is added to the diagonal of XᵀX, which keeps it positive definite in float32."""


class Filter(NamedTuple):
    """How groups are denoised. The arrays are float32."""

    patch: tuple[int, int]
    taper: Array
    """The weight of each pixel of a patch when the patches are averaged back. Rows are padded with 0 to `LANES`."""
    ridge: float
    """λ."""
    sharpenings: int
    """How often Θ becomes 3Θ² − 2Θ³, which moves its eigenvalues towards 0 or 1."""
    cosines: Array
    """The patches of the cosine transform that the Wiener filter acts on, one in each row."""
    mean_variance: float
    """The variance that it assumes for the noise in the mean patch."""


def add_estimates(total: Array, weights: Array, noisy: Array, pilot: Array, groups: Array, how: Filter) -> None:
    """Add each group's denoised patches to `total`, with the weights 1/‖Θ's column‖², and those to `weights`.

    The four images have one shape, with `LANES` spare columns on the right.
    """
    count, pixels = groups.shape[2], how.patch[0] * how.patch[1]
    size, length = whole_lanes(count), whole_lanes(pixels + LANES - how.patch[1])
    patches = aligned_zeros(pixels, size), aligned_zeros(size, length), aligned_zeros(size, length)
    squares = tuple(aligned_zeros(size, size) for _ in range(4))
    vectors = np.zeros(size, np.float32), aligned_zeros(3, length)
    _add_estimates(total, weights, noisy, pilot, groups, how, (*patches, *squares, *vectors))


@kernel
def _add_estimates(
    total: Array, weights: Array, noisy: Array, pilot: Array, groups: Array, how: Filter, room: tuple[Array, ...]
) -> None:
    """The `room` is allocated in Python, since numba takes long to compile allocations."""
    x, y, estimates, theta, first, second, third, column, means = room
    pilot_mean, noisy_mean, excess = means[0], means[1], means[2]
    count = groups.shape[2]
    for group in range(len(groups)):
        rows, columns = groups[group, 0], groups[group, 1]
        _gather_columns(x, pilot_mean, pilot, rows, columns, how.patch)
        _gather_rows(y, noisy_mean, noisy, rows, columns, how.patch)
        _ridge(theta, x, np.float32(how.ridge), column)
        for _ in range(how.sharpenings):
            _sharpen(theta, first, second, third)
        _make_columns_sum_to_one(theta, count, column)
        transposed_product(estimates, theta, y)
        _noise_of_mean(excess, noisy_mean, pilot_mean, how.cosines, np.float32(how.mean_variance))
        _squared_column_norms(column, theta, count)
        for member in range(count):
            weight = repeated(1 / column[member])
            for i in range(how.patch[0]):
                row, left, start = rows[member] + i, columns[member], i * how.patch[1]
                tapered = add_product(repeated(0), weight, load(how.taper, i, 0))
                values = add_product(load(estimates, member, start), repeated(-1), load(excess[None], 0, start))
                store(total, row, left, add_product(load(total, row, left), tapered, values))
                store(weights, row, left, add_product(load(weights, row, left), tapered, repeated(1)))


@inline
def _gather_columns(x: Array, mean: Array, image: Array, rows: Array, columns: Array, patch: tuple[int, int]) -> None:
    """The patches as columns, less their `mean`."""
    for member in range(len(rows)):
        for i in range(patch[0]):
            source, target = image[rows[member] + i, columns[member] :], x[i * patch[1] :, member]
            for j in range(patch[1]):
                target[j] = source[j]
    for pixel in range(len(x)):
        total = np.float32(0)
        for member in range(len(rows)):
            total += x[pixel, member]
        mean[pixel] = centre = total / np.float32(len(rows))
        for member in range(len(rows)):
            x[pixel, member] -= centre


@inline
def _gather_rows(y: Array, mean: Array, image: Array, rows: Array, columns: Array, patch: tuple[int, int]) -> None:
    """The patches as rows, and their `mean`. Each row of a patch overwrites the spare lanes of the one before."""
    for member in range(len(rows)):
        for i in range(patch[0]):
            store(y, member, i * patch[1], load(image, rows[member] + i, columns[member]))
    mean[:] = 0
    share = np.float32(1 / len(rows))
    for member in range(len(rows)):
        for pixel in range(len(mean)):
            mean[pixel] += share * y[member, pixel]


@kernel
def _ridge(theta: Array, x: Array, ridge: np.float32, room: Array) -> None:
    size = len(theta)
    transposed_product(theta, x, x)
    trace = 0.0
    for i in range(size):
        trace += theta[i, i]
    diagonal = ridge + np.float32(_ROUNDING) * trace
    for i in range(size):
        theta[i, i] += diagonal
    invert(theta, room)
    for i in range(size):
        for j in range(size):
            theta[i, j] *= -ridge
        theta[i, i] += 1


@kernel
def _sharpen(theta: Array, transposed: Array, square: Array, cube: Array) -> None:
    size = len(theta)
    for i in range(size):
        for j in range(size):
            transposed[j, i] = theta[i, j]
    transposed_product(square, transposed, theta)
    transposed_product(cube, transposed, square)
    for i in range(size):
        for j in range(size):
            theta[i, j] = np.float32(3) * square[i, j] - np.float32(2) * cube[i, j]


@inline
def _make_columns_sum_to_one(theta: Array, count: int, lack: Array) -> None:
    share = np.float32(1 / count)
    lack[:] = share
    for i in range(count):
        for j in range(count):
            lack[j] -= share * theta[i, j]
    for i in range(count):
        for j in range(count):
            theta[i, j] += lack[j]


@inline
def _squared_column_norms(norms: Array, theta: Array, count: int) -> None:
    norms[:] = 0
    for i in range(count):
        for j in range(count):
            norms[j] += theta[i, j] * theta[i, j]


@inline
def _noise_of_mean(excess: Array, noisy: Array, pilot: Array, cosines: Array, variance: np.float32) -> None:
    """What the Wiener filter takes away from the `noisy` mean patch."""
    excess[:] = 0
    for wave in range(len(cosines)):
        in_noisy = in_pilot = np.float32(0)
        for pixel in range(cosines.shape[1]):
            in_noisy += cosines[wave, pixel] * noisy[pixel]
            in_pilot += cosines[wave, pixel] * pilot[pixel]
        removed = in_noisy * variance / (variance + in_pilot * in_pilot)
        for pixel in range(cosines.shape[1]):
            excess[pixel] += removed * cosines[wave, pixel]
