"""Draws one array into one panel: an image as it is, a volume as three slices, and a signal as a line."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from varexp.reports.figures.style import line_style, text_size
from varexp.reports.schema import Region
from varexp.result import Array

_SLICE_GAP = 0.03
_SIGNAL_ASPECT = 0.65
_INSET_ZOOM = 3
_INSET_HEIGHT, _MOST_INSET_HEIGHT = 0.45, 0.7
"""As shares of the image's width: of the enlargement of a region that varexp picks, and of any."""
_FRAME = "#FFB000"

Spacing = tuple[float, ...]
"""The distance between samples along each axis of space. An array's further axis, if any, holds its channels."""


class Slice(NamedTuple):
    pixels: Array
    left: float
    top: float
    width: float
    height: float


def slices(array: Array, spacing: Spacing) -> list[Slice]:
    """Of a volume (z, y, x), the middle slices: (y, x), with (z, x) below it and (y, z) to its right."""
    *depths, height, width = (count * step for count, step in zip(array.shape, spacing, strict=False))
    if not depths:
        return [Slice(array, 0, 0, width, height)]
    z, y, x = (count // 2 for count in array.shape[:3])
    gap = _SLICE_GAP * max(height, width)
    return [
        Slice(array[z], 0, 0, width, height),
        Slice(array[:, y], 0, height + gap, width, depths[0]),
        Slice(array[:, :, x].swapaxes(0, 1), width + gap, 0, depths[0], height),
    ]


def aspect(array: Array, spacing: Spacing, inset: Region | None = None) -> float:
    """The panel's height over its width."""
    if len(spacing) == 1:
        return _SIGNAL_ASPECT
    parts = slices(array, spacing)
    width, height = _size([*parts, *(_inset_parts(parts, inset) if inset else ())])
    return height / width


def _size(parts: list[Slice]) -> tuple[float, float]:
    return max(part.left + part.width for part in parts), max(part.top + part.height for part in parts)


def cropped(array: Array, spacing: Spacing, region: Region) -> Array:
    """A region lies in the last two axes of space. Of a signal, it takes the left and the width."""
    top, left, height, width = region
    spans = [(0.0, 1.0), (top, height), (left, width)][-len(spacing) :]
    return array[tuple(_span(count, *span) for count, span in zip(array.shape, spans, strict=False))]


def _span(count: int, start: float, length: float) -> slice:
    first = min(round(start * count), count - 1)
    return slice(first, min(count, first + max(1, round(length * count))))


def busiest_region(array: Array, spacing: Spacing) -> Region:
    """The region with the most detail, in the proportions of the room below the image."""
    whole = slices(np.nan_to_num(array), spacing)[0]
    pixels = np.atleast_3d(whole.pixels).mean(axis=2)
    width = 1 / _INSET_ZOOM
    height = min(_INSET_HEIGHT * width * whole.width / whole.height, 1 / _INSET_ZOOM)

    def detail(region: Region) -> float:
        patch = cropped(pixels, (1, 1), region)
        return sum(float(np.abs(np.diff(patch, axis=axis)).sum()) for axis in (0, 1)) / patch.size

    tops, lefts = (np.linspace(0.03, 0.97 - side, 12).tolist() for side in (height, width))
    return max(((top, left, height, width) for top in tops for left in lefts), key=detail)


def show_image(axes: Axes, array: Array, spacing: Spacing, limits: tuple[float, float], inset: Region | None) -> None:
    parts = slices(array, spacing)
    for part in parts:
        _show_slice(axes, part, limits)
    if inset:
        source, enlarged = _inset_parts(parts, inset)
        # A PDF viewer would smooth some insets and not others, unless their pixels are enlarged here.
        is_magnified = source.pixels.shape[1] < axes.bbox.width * enlarged.width / _size(parts)[0]
        _show_slice(axes, enlarged, limits, **{"interpolation": "nearest"} if is_magnified else {})
        for part in (source, enlarged):
            frame = Rectangle((part.left, part.top), part.width, part.height, fill=False, edgecolor=_FRAME, lw=0.9)
            axes.add_patch(frame).set(zorder=2, clip_on=False)
        parts.append(enlarged)
    width, height = _size(parts)
    axes.set(xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()


def _show_slice(axes: Axes, part: Slice, limits: tuple[float, float], **look: Any) -> None:
    pixels, (low, high) = np.nan_to_num(part.pixels.astype(np.float32)), limits
    if pixels.ndim == 3:
        is_colour = pixels.shape[2] == 3 and low != -high
        pixels = ((pixels - low) / (high - low)).clip(0, 1) if is_colour else pixels.mean(axis=2)
    extent = (part.left, part.left + part.width, part.top + part.height, part.top)
    # "none" leaves the pixels of a PDF as they are, but would skip some when a PNG makes the image smaller.
    look = {"interpolation": "none" if pixels.shape[1] <= round(axes.bbox.width) else "antialiased"} | look
    axes.imshow(pixels, cmap="gray", vmin=low, vmax=high, extent=extent, origin="upper", aspect="equal", **look)


def _inset_parts(parts: list[Slice], region: Region) -> tuple[Slice, Slice]:
    """The region in the first slice, and its enlargement. That goes below the image, where it covers nothing."""
    whole, (room, below) = parts[0], _size(parts)
    rows, columns = whole.pixels.shape[:2]
    down, across = _span(rows, region[0], region[2]), _span(columns, region[1], region[3])
    left, right = (whole.width * edge / columns for edge in (across.start, across.stop))
    top, bottom = (whole.height * edge / rows for edge in (down.start, down.stop))
    source = Slice(whole.pixels[down, across], left, top, right - left, bottom - top)
    scale = room * min(1 / source.width, _MOST_INSET_HEIGHT / source.height)
    width, height = scale * source.width, scale * source.height
    return source, Slice(source.pixels, (room - width) / 2, below + _SLICE_GAP * room, width, height)


def show_signal(axes: Axes, signal: Array, positions: Array, limits: tuple[float, float], clean: Array | None) -> None:
    if clean is not None:
        axes.plot(positions, clean, color="0.6", linewidth=0.7, linestyle="-", marker="")
    for index, channel in enumerate(signal.reshape(len(signal), -1).T):
        axes.plot(positions, channel, color=line_style(index)["color"], linewidth=0.9, linestyle="-", marker="")
    margin = 0.05 * (limits[1] - limits[0])
    axes.set_ylim(limits[0] - margin, limits[1] + margin)
    axes.locator_params(nbins=3)
    axes.tick_params(labelsize=text_size(0.67), length=2, pad=1)
