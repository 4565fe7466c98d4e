"""Overlapping parts whose results fade into each other: the tiles of an image, and the slabs of a volume."""

import math
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from varexp.result import Array

_TILE_MARGIN = 32


class Span(NamedTuple):
    """One part of an axis, and its share in each of its pixels."""

    pixels: slice
    fade: Array


class Tile(NamedTuple):
    rows: Span
    columns: Span

    def of(self, image: Array) -> Array:
        """A view of this tile in a grey or colour image."""
        return image[..., self.rows.pixels, self.columns.pixels]

    def fade(self) -> Array:
        """The tile's share in each of its pixels. The shares of all tiles add up to 1."""
        return np.outer(self.rows.fade, self.columns.fade).astype(np.float32)


def tiles(shape: tuple[int, ...], side: int) -> list[Tile]:
    """Tiles of nearly equal size that cover the last two axes, at most `side` pixels wide without their margins."""
    rows, columns = (spans(length, math.ceil(length / side), _TILE_MARGIN) for length in shape[-2:])
    return [Tile(*each) for each in product(rows, columns)]


def spans(length: int, count: int, margin: int) -> list[Span]:
    """Parts that reach `margin` pixels into their neighbours. The outer half is context only, and the inner fades."""
    parts, width = [], margin // 2 * 2
    for start, stop in pairwise(length * index // count for index in range(count + 1)):
        pixels = slice(max(start - margin, 0), min(stop + margin, length))
        centres = np.arange(pixels.start, pixels.stop) + 0.5
        rises = np.clip((centres - start) / width + 0.5, 0, 1) if start > 0 else np.ones_like(centres)
        next_rises = np.clip((centres - stop) / width + 0.5, 0, 1) if stop < length else 0
        parts.append(Span(pixels, rises - next_rises))
    return parts
