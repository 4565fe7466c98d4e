"""Overlapping tiles whose results fade into each other."""

import math
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from varexp.result import Array

_MARGIN = 32
"""A tile reaches this far into its neighbours. The outer half is context only, and the inner half fades."""


class _Span(NamedTuple):
    pixels: slice
    fade: Array


class Tile(NamedTuple):
    rows: _Span
    columns: _Span

    def of(self, image: Array) -> Array:
        """A view of this tile in a grey or colour image."""
        return image[..., self.rows.pixels, self.columns.pixels]

    def fade(self) -> Array:
        """The tile's share in each of its pixels. The shares of all tiles add up to 1."""
        return np.outer(self.rows.fade, self.columns.fade)


def tiles(shape: tuple[int, ...], side: int) -> list[Tile]:
    """Tiles of nearly equal size that cover the last two axes, at most `side` pixels wide without their margins."""
    return [Tile(*spans) for spans in product(_spans(shape[-2], side), _spans(shape[-1], side))]


def _spans(length: int, side: int) -> list[_Span]:
    count = math.ceil(length / side)
    spans = []
    for start, stop in pairwise(length * index // count for index in range(count + 1)):
        pixels = slice(max(start - _MARGIN, 0), min(stop + _MARGIN, length))
        centres = np.arange(pixels.start, pixels.stop, dtype=np.float32) + 0.5
        rises = np.clip((centres - start) / _MARGIN + 0.5, 0, 1) if start > 0 else np.ones_like(centres)
        next_rises = np.clip((centres - stop) / _MARGIN + 0.5, 0, 1) if stop < length else 0
        spans.append(_Span(pixels, rises - next_rises))
    return spans
