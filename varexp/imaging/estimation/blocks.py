"""Small square blocks of an image, and their cosine transforms. Noise is measured in the flattest of them."""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varexp.result import Array

_MOST_PIXELS = 2**19
_SAMPLE_TILE = 64


def sample(image: Array) -> Array:
    """An image (C, H, W) as a stack of tiles (C, n, h, w): itself, or evenly spread parts if it is large.

    Tiles start at multiples of 8, so that they share the grid of a JPEG file.
    """
    rows, columns = image.shape[1:]
    if rows * columns <= _MOST_PIXELS:
        return image[:, None]
    height, width = min(rows, _SAMPLE_TILE), min(columns, _SAMPLE_TILE)
    count = _MOST_PIXELS // (height * width)
    down = min(max(round(math.sqrt(count * rows / columns)), 1), rows // height, count)
    tops = np.linspace(0, rows - height, down, dtype=int) // 8 * 8
    lefts = np.linspace(0, columns - width, min(count // down, columns // width), dtype=int) // 8 * 8
    return np.stack([image[:, top : top + height, left : left + width] for top in tops for left in lefts], axis=1)


def cut(tiles: Array, side: int, count: int) -> Array:
    """About `count` blocks (…, count, side²) of tiles (…, n, h, w). They overlap if the tiles are small.

    The stride is odd, so that the blocks meet a JPEG file's grid in every position.
    """
    *outer, number, rows, columns = tiles.shape
    stride = max(round(math.sqrt(number * (rows - side + 1) * (columns - side + 1) / count)), side // 3) | 1
    blocks = sliding_window_view(tiles, (side, side), axis=(-2, -1))[..., ::stride, ::stride, :, :]
    return blocks.reshape(*outer, -1, side * side)


def cosines(blocks: Array) -> Array:
    """The orthonormal DCT of flat blocks, each without its best plane, so that a slope isn't taken for noise."""
    return np.matmul(blocks, _detrending_dct(math.isqrt(blocks.shape[-1])))


def dct_matrix(side: int) -> Array:
    matrix = np.cos(np.pi / side * np.outer(np.arange(side), np.arange(side) + 0.5))
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)


@cache
def _detrending_dct(side: int) -> Array:
    down, across = np.indices((side, side)).reshape(2, -1)
    plane = np.linalg.qr(np.stack([np.ones(side * side), down, across], axis=1))[0]
    transform = np.kron(dct_matrix(side), dct_matrix(side)).T
    return transform - plane @ (plane.T @ transform)


@cache
def frequencies(side: int) -> Array:
    """The frequency of each DCT coefficient of a flat block, where 1 is the highest along an axis: a period of 2."""
    return np.hypot(*np.indices((side, side))).ravel() / side


def band(side: int, low: float, high: float = math.inf) -> Array:
    return (frequencies(side) >= low) & (frequencies(side) < high)


def lowest(values: Array, share: float, fewest: int) -> Array:
    """The indices of the lowest values."""
    return np.argsort(values, kind="stable")[: max(round(share * len(values)), fewest)]
