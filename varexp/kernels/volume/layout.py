"""The memory that the kernels for volumes work in, and the differences at one voxel.

Each plane is a flat copy of the volume, so a loop runs across the ends of rows, and vectorises however short they are.
A voxel's neighbours lie 1, `width` and `area` entries away. Beyond a border that is some other voxel, or a margin of
zeros, and a factor of 0 cancels it.
"""

from typing import NamedTuple

import numpy as np

from varexp.kernels.image.workspace import Layout
from varexp.kernels.jit import inline
from varexp.kernels.pointwise import Line, pointer
from varexp.result import Array, Weight

Triple = tuple[float, float, float]

_CACHE_LINE = 64
_STAGGER = 341 * _CACHE_LINE
"""Planes start this much further into the cache's sets than the one before, so that they don't evict each other."""
_RUN_BYTES = 16_384


class VolumeSpace(NamedTuple):
    planes: Array
    """Axes (plane, channel, margin + voxel)."""
    layout: Layout
    f: Array
    """Axes (channel, voxel). It is the caller's array, and is only read."""
    slices: int
    area: int
    width: int
    margin: int
    run: int
    """The most voxels that one loop covers."""
    coupled: bool
    slice_factors: Array
    """1/spacing for each slice, but 0 for the last. The entry before the first is 0 too."""
    row_factors: Array
    """The same for the rows, for each voxel of a slice, after a margin of zeros."""
    column_factors: Array
    alpha1: Array
    """Like the other weights, it has an entry for each voxel, or is one run of a constant."""
    alpha0: Array
    data_weight: Array
    limits: Array
    """The bounds on u, to which the proximal map WEIGHTED keeps."""


class Stencil(NamedTuple):
    """What the differences need along one run of voxels."""

    ahead: int
    behind: int
    width: int
    to_next: float
    from_previous: float
    rows: Line
    columns: Line


def allocate(
    f: Array,
    spacing: tuple[float, ...],
    layout: Layout,
    count: int,
    coupled: bool,
    weights: tuple[Weight, ...],
    limits: tuple[float, float] = (-np.inf, np.inf),
) -> VolumeSpace:
    """`count` planes of zeros, for volumes like f, whose axes are ([channel,] slice, row, column)."""
    slices, rows, width = f.shape[-3:]
    area, per_line = rows * width, _CACHE_LINE // f.itemsize
    data = np.require(f, requirements=["C", "W"]).reshape(-1, slices * area)
    margin = -(-width // per_line) * per_line
    stride = -(-(data.shape[1] + 2 * margin) // per_line) * per_line
    if data.nbytes > 100 * _STAGGER:
        stride += (_STAGGER - stride * f.itemsize) % 2**16 // f.itemsize
    memory = np.zeros(count * len(data) * stride + per_line, f.dtype)
    start = -memory.ctypes.data % _CACHE_LINE // f.itemsize
    planes = memory[start : start - per_line].reshape(count, len(data), stride)

    factors = [np.r_[np.full(size - 1, 1 / step), 0] for size, step in zip(f.shape[-3:], spacing, strict=True)]
    padded = np.r_[0, factors[0]], np.r_[np.zeros(margin), np.repeat(factors[1], width)]
    padded_columns = np.r_[np.zeros(margin), np.tile(factors[2], rows)]
    run = min(max(_RUN_BYTES // f.itemsize, width), area)
    maps = [np.require(w, f.dtype, ["C", "W"]).ravel() if np.ndim(w) else np.full(run, w, f.dtype) for w in weights]
    return VolumeSpace(  # type: ignore[call-arg]
        planes, layout, data, slices, area, width, margin, run, coupled and len(data) > 1,
        *(each.astype(f.dtype) for each in (*padded, padded_columns)), *maps, np.array(limits, f.dtype),
    )  # fmt: skip


def view(space: VolumeSpace, plane: int, count: int, shape: tuple[int, ...]) -> Array:
    """Planes as a field with the axes (component, *shape)."""
    voxels = slice(space.margin, space.margin + space.f.shape[1])
    return space.planes[plane : plane + count, :, voxels].reshape(count, *shape)


@inline
def line(space: VolumeSpace, plane: int, channel: int, voxel: int) -> Line:
    _, channels, stride = space.planes.shape
    return pointer(space.planes, (plane * channels + channel) * stride + space.margin + voxel)


@inline
def lines(space: VolumeSpace, plane: int, channel: int, voxel: int) -> tuple[Line, Line, Line]:
    """The lines of three planes in a row."""
    return (
        line(space, plane, channel, voxel),
        line(space, plane + 1, channel, voxel),
        line(space, plane + 2, channel, voxel),
    )


@inline
def data_line(space: VolumeSpace, channel: int, voxel: int) -> Line:
    return pointer(space.f, channel * space.f.shape[1] + voxel)


@inline
def weight_line(space: VolumeSpace, weight: Array, voxel: int) -> Line:
    return pointer(weight, voxel if len(weight) > space.run else 0)


@inline
def strip(space: VolumeSpace, i: int, start: int) -> tuple[int, int]:
    """The first voxel and the length of a run that starts at `start` in slice i, cut to that slice."""
    return i * space.area + max(start, 0), min(start + space.run, space.area) - max(start, 0)


@inline
def stencil(space: VolumeSpace, voxel: int) -> Stencil:
    """For a run that starts at `voxel`, and stays in its slice."""
    i = voxel // space.area
    within = space.margin + voxel - i * space.area
    return Stencil(
        space.area * (i < space.slices - 1), space.area * (i > 0), space.width,
        space.slice_factors[i + 1], space.slice_factors[i],
        pointer(space.row_factors, within), pointer(space.column_factors, within),
    )  # fmt: skip


@inline
def gradient(u: Line, at: Stencil, j: int) -> Triple:
    return (
        at.to_next * (u[j + at.ahead] - u[j]),
        at.rows[j] * (u[j + at.width] - u[j]),
        at.columns[j] * (u[j + 1] - u[j]),
    )


@inline
def _entry(values: Line, factors: Line | None, j: int) -> float:
    if factors is None:
        return values[j]
    return factors[j] * values[j]


@inline
def difference_adjoints(a: Line, b: Line, c: Line, factors: Line | None, at: Stencil, j: int) -> Triple:
    """D₁ᵀa, D₂ᵀb and D₃ᵀc at one voxel. If there are `factors`, all three are first multiplied by them."""
    return (
        at.from_previous * _entry(a, factors, j - at.behind) - at.to_next * _entry(a, factors, j),
        at.rows[j - at.width] * _entry(b, factors, j - at.width) - at.rows[j] * _entry(b, factors, j),
        at.columns[j - 1] * _entry(c, factors, j - 1) - at.columns[j] * _entry(c, factors, j),
    )


@inline
def symmetrised(v: tuple[Line, ...], at: Stencil, root_half: float, j: int) -> tuple[Triple, Triple]:
    """Ev at one voxel: its diagonal, and the pairs of axes (1, 2), (1, 3) and (2, 3)."""
    a, b, c = gradient(v[0], at, j), gradient(v[1], at, j), gradient(v[2], at, j)
    return (a[0], b[1], c[2]), (root_half * (a[1] + b[0]), root_half * (a[2] + c[0]), root_half * (b[2] + c[1]))


@inline
def symmetrised_adjoint(
    diagonal: tuple[Line, ...], pairs: tuple[Line, ...], factors: Line | None, at: Stencil, root_half: float, j: int
) -> Triple:
    a = difference_adjoints(diagonal[0], pairs[0], pairs[1], factors, at, j)
    b = difference_adjoints(pairs[0], diagonal[1], pairs[2], factors, at, j)
    c = difference_adjoints(pairs[1], pairs[2], diagonal[2], factors, at, j)
    return a[0] + root_half * (a[1] + a[2]), b[1] + root_half * (b[0] + b[2]), c[2] + root_half * (c[0] + c[1])


@inline
def squared_length(z: Triple) -> float:
    return z[0] * z[0] + z[1] * z[1] + z[2] * z[2]
