"""The memory that the fused kernels work in.

All planes of one image row lie next to each other, so that a sweep streams through memory once. Each line starts on a
cache line and ends in at least one spare entry. These spares and a first row of zeros let a loop read a neighbour
without testing for the border.
"""

import math
from typing import NamedTuple

import numpy as np

from varexp.kernels.jit import inline, kernel
from varexp.kernels.pointwise import Line as Line
from varexp.kernels.pointwise import clear
from varexp.kernels.pointwise import pointer as pointer
from varexp.result import Array, Weight

ABSENT = -1
# The entries of `Workspace.options`: the bounds on u, and ε/α for Huber-TV.
LOW, HIGH, ROUNDING = range(3)
_CACHE_LINE = 64


class Layout(NamedTuple):
    """The first plane of each variable, or ABSENT. A bar marks the extrapolated point 2x̂ − x."""

    u: int = ABSENT
    v: int = ABSENT
    p: int = ABSENT
    q: int = ABSENT
    u_bar: int = ABSENT
    v_bar: int = ABSENT
    """Without v, these planes may hold a fixed field g, for the term |∇u − g|."""
    f: int = ABSENT
    """The data: f, or ∇f if there is no u."""


class Workspace(NamedTuple):
    planes: Array
    """Axes (1 + row, channel, plane, column)."""
    layout: Layout
    width: int
    coupled: bool
    interior: Array
    """1, but 0 in the last column."""
    alpha1: Array
    """Like the other weights, it has one row for each of the image's, or a single row for all."""
    alpha0: Array
    data_weight: Array
    options: Array
    """The numbers that LOW, HIGH and ROUNDING name."""
    anisotropic: bool
    """Whether the first term is Σ α|entry| in place of Σ α|vector|."""


def _aligned(shape: tuple[int, ...], dtype: np.dtype) -> Array:
    size = math.prod(shape) * dtype.itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    offset = -raw.ctypes.data % _CACHE_LINE
    return raw[offset : offset + size].view(dtype).reshape(shape)


def allocate(
    f: Array,
    layout: Layout,
    count: int,
    coupled: bool,
    weights: tuple[Weight, ...],
    options: tuple[float, float, float] = (-np.inf, np.inf, 0.0),
    anisotropic: bool = False,
) -> Workspace:
    """A workspace of `count` planes for images like f. Its rows are set by `load`."""
    rows, width = f.shape[-2:]
    per_line = _CACHE_LINE // f.itemsize
    # An odd number of cache lines keeps the planes of a row out of each other's cache sets.
    stride = (width // per_line + 1 | 1) * per_line
    channels = len(f) if f.ndim == 3 else 1
    planes = _aligned((1 + rows, channels, count, stride), f.dtype)
    planes[0] = 0
    constants = _aligned((4, 1, stride), f.dtype)
    constants[0] = 1
    constants[0, 0, width - 1] = 0
    maps = []
    for constant, weight in zip(constants[1:], weights, strict=True):
        if isinstance(weight, np.ndarray):
            maps.append(np.require(weight, f.dtype, ["C", "W"]))
        else:
            constant[...] = weight
            maps.append(constant)
    return Workspace(
        planes,
        layout,
        width,
        coupled and channels > 1,
        constants[0],
        maps[0],
        maps[1],
        maps[2],
        np.array(options, f.dtype),
        anisotropic,
    )


@inline
def line(space: Workspace, i: int, channel: int, plane: int) -> Line:
    """Row i of a plane. Row −1 is zero, and the entries −1 and `width` exist."""
    _, channels, count, stride = space.planes.shape
    return pointer(space.planes, (((i + 1) * channels + channel) * count + plane) * stride)


@inline
def weight_line(weight: Array, i: int) -> Line:
    return pointer(weight, i * weight.shape[1] if len(weight) > 1 else 0)


@inline
def row_count(space: Workspace) -> int:
    return len(space.planes) - 1


@inline
def below(space: Workspace, i: int) -> int:
    """The next row. The last row is its own, which makes the forward difference 0 there."""
    return min(i + 1, row_count(space) - 1)


@kernel
def load(space: Workspace, f: Array, first: int, last: int) -> None:
    """Set some rows to the cold start: u = f, and all else 0. f is contiguous, in (channel, row, column)."""
    at, (_, channels, count, stride) = space.layout, space.planes.shape
    for i in range(first, last):
        clear(line(space, i, 0, 0), channels * count * stride)
        if at.u != ABSENT:
            for c in range(len(f)):
                source = pointer(f, (c * f.shape[1] + i) * space.width)
                u, data = line(space, i, c, at.u), line(space, i, c, at.f)
                for j in range(space.width):
                    u[j] = data[j] = source[j]


def view(space: Workspace, plane: int, count: int, colour: bool) -> Array:
    """Planes as a field with the axes (component, [channel,] row, column)."""
    field = space.planes[1:, :, plane : plane + count, : space.width].transpose(2, 1, 0, 3)
    return field if colour else field[:, 0]
