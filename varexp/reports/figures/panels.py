"""Image panels. Those of images that may not be redistributed make a figure of their own."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from varexp.reports.escaping import for_matplotlib
from varexp.reports.figures import views
from varexp.reports.figures.layout import CHARACTER, Drawing, remark_lines
from varexp.reports.figures.style import text_size
from varexp.reports.labels import format_number, group_label, observed_name, value_label
from varexp.reports.schema import ImagesSpec, Region
from varexp.reports.selection import ReportedRun, first_seed, group, select
from varexp.reports.statistics import explain_runs, marks_of, value_of
from varexp.result import Array

DPI = 150
_ONCE_IN_A_ROW = ("clean", "noisy", "kernel", "noise_map")
_SIGNED = ("residual", "error")
_WITH_SCALE = ("noise_map", "weight", *_SIGNED)
# Sizes in pixels of 1/DPI inch. Unless the figure has a width, a 256² image is shown pixel for pixel.
_SIDE, _GAP, _SCALE, _TICKS = 256, 10, 34, 30
_CAPTION_SIZE = 5 / 6


@dataclass(frozen=True)
class _Tile:
    kind: str
    run: ReportedRun
    array: Array | None
    spacing: views.Spacing
    caption: list[str]

    @property
    def is_signal(self) -> bool:
        return len(self.spacing) == 1

    @property
    def has_scale(self) -> bool:
        return self.kind in _WITH_SCALE and self.array is not None and not self.is_signal


def draw_images(runs: Sequence[ReportedRun], spec: ImagesSpec) -> list[Drawing]:
    rows: dict[bool, list[list[_Tile]]] = {}
    shown: dict[bool, list[ReportedRun]] = {}
    for values, members in group(select(runs, spec.where), spec.rows).items():
        columns = first_seed(members, spec.columns)
        first = next((run for run in columns.values() if run.values), members[0])
        tiles = [_tile(first, kind, "", spec) for kind in spec.show if kind in _ONCE_IN_A_ROW]
        for kind in spec.show:
            for column, run in columns.items() if kind not in _ONCE_IN_A_ROW else ():
                tiles.append(_tile(run, kind, group_label(spec.columns, column, spec.labels), spec))
        # A model with one scalar weight has no map to show, and measured data has no clean image.
        optional = ("weight", "kernel", *["clean"] * bool(first.values))
        tiles = [tile for tile in tiles if tile.array is not None or tile.kind not in optional] or tiles
        tiles[0].caption.insert(0, group_label(spec.rows, values, spec.labels))
        local = not all(run.redistributable for run in columns.values())
        rows.setdefault(local, []).extend(tiles[start : start + spec.wrap] for start in range(0, len(tiles), spec.wrap))
        shown.setdefault(local, []).extend(columns.values())
    remarks = {local: explain_runs(members) for local, members in shown.items()}
    return [Drawing(_draw(rows[local], spec, remarks[local]), remarks[local], True, local) for local in sorted(rows)]


def _tile(run: ReportedRun, kind: str, label: str, spec: ImagesSpec) -> _Tile:
    array = run.picture(kind)
    spacing = (1.0,) * array.ndim if array is not None and kind == "kernel" else run.spacing
    if array is not None and kind != "kernel":
        array = views.cropped(array, spacing, spec.zoom)
    name = spec.labels.get(kind, observed_name([run]) if kind == "noisy" else kind.replace("_", " "))
    if kind != "result":
        caption = [", ".join(filter(None, [label, name]))]
        if kind == "noisy" and (psnr := (run.values or {}).get("noisy_psnr")) is not None:
            asked = (value for value in spec.caption if value.value == "psnr")
            caption += [f"{value_label(value, spec.labels)}: {format_number(psnr, value)}" for value in asked]
        return _Tile(kind, run, array, spacing, caption)
    marks = marks_of([run])
    caption = [f"{label or name} [{marks}]" if marks else label or name]
    for value in spec.caption:
        if (found := value_of(run, value)) is not None:
            text = found if isinstance(found, str) else format_number(found, value)
            caption.append(f"{value_label(value, spec.labels)}: {text}")
    return _Tile(kind, run, array, spacing, caption)


def _draw(rows: list[list[_Tile]], spec: ImagesSpec, remarks: list[str]) -> Figure:
    count = max(map(len, rows))
    gap = _GAP / 2 if spec.inches else _GAP
    width = spec.inches * DPI if spec.inches else count * (_SIDE + gap) + gap
    side = (width - gap) / count - gap
    size = text_size(_CAPTION_SIZE)
    line, characters = 1.25 * size * DPI / 72, max(4, int(side / DPI / (CHARACTER * size)))
    captions = [[_wrapped(tile.caption, characters) for tile in row] for row in rows]
    heights = [
        (_image_height(row, side, spec), _SCALE * any(tile.has_scale for tile in row), 6 + line * max(map(len, texts)))
        for row, texts in zip(rows, captions, strict=True)
    ]
    below = len(remark_lines(remarks, width / DPI)) * (spec.remarks == "figure")
    height = round(sum(sum(parts) + gap for parts in heights) + gap + (below + 0.5) * line * bool(below))
    figure = Figure(figsize=(width / DPI, height / DPI), dpi=DPI)

    def add_axes(left: float, bottom: float, across: float, up: float) -> Axes:
        return figure.add_axes((left / width, bottom / height, across / width, up / height))

    top = height - gap
    for row, texts, (image_height, scale_height, text_height) in zip(rows, captions, heights, strict=True):
        for place, (tile, text) in enumerate(zip(row, texts, strict=True)):
            left, bottom, ticks = gap + place * (side + gap), top - image_height, _TICKS * tile.is_signal
            axes = add_axes(left + ticks, bottom + ticks / 2, side - ticks, image_height - ticks / 2)
            _show(axes, tile, row, spec)
            # The signed panels of a row share their scale, and so one bar, below their middle.
            peers = [at for at, other in enumerate(row) if other.kind == tile.kind and other.has_scale]
            peers = peers if tile.kind in _SIGNED else [place]
            if tile.has_scale and place == peers[0]:
                length = 0.78 * side * min(len(peers), 2)
                middle = left + ((peers[-1] - place) * (side + gap) + side) / 2
                bar = add_axes(middle - length / 2, bottom - 14, length, 8)
                figure.colorbar(axes.images[0], cax=bar, orientation="horizontal", ticks=MaxNLocator(3))
                bar.tick_params(labelsize=text_size(0.67), length=2, pad=1)
            x, y = (left + side / 2) / width, (bottom - 6 - scale_height * tile.has_scale) / height
            figure.text(x, y, for_matplotlib("\n".join(text)), ha="center", va="top", fontsize=size)
        top -= image_height + scale_height + text_height + gap
    return figure


def _wrapped(caption: Sequence[str], characters: int) -> list[str]:
    return [line for text in caption for line in textwrap.wrap(text, characters)]


def _image_height(row: Sequence[_Tile], side: float, spec: ImagesSpec) -> int:
    shown = [(tile.array, tile) for tile in row if tile.array is not None and tile.kind != "kernel"]
    aspect = max((views.aspect(array, tile.spacing, _inset(tile, row, spec)) for array, tile in shown), default=1)
    return round(side * min(max(aspect, 1 / 8), 2))


def _show(axes: Axes, tile: _Tile, row: Sequence[_Tile], spec: ImagesSpec) -> None:
    if tile.array is None:
        axes.set_axis_off()
        axes.text(0.5, 0.5, "not available", ha="center", va="center", color="0.4")
    elif tile.is_signal:
        clean = tile.run.picture("clean") if tile.kind in ("noisy", "result") else None
        whole = tile.array if tile.kind == "kernel" else tile.run.picture(tile.kind)
        positions = np.arange(len(tile.array if whole is None else whole)) * tile.spacing[0]
        if tile.kind != "kernel":
            positions = views.cropped(positions, tile.spacing, spec.zoom)
        clean = None if clean is None else views.cropped(clean, tile.spacing, spec.zoom)
        views.show_signal(axes, tile.array, positions, _signal_limits(tile, row), clean)
    else:
        views.show_image(axes, tile.array, tile.spacing, _grey_limits(tile, row), _inset(tile, row, spec))


def _inset(tile: _Tile, row: Sequence[_Tile], spec: ImagesSpec) -> Region | None:
    if spec.inset is False or tile.kind == "kernel" or tile.is_signal:
        return None
    if spec.inset is not True:
        return spec.inset
    guide = _reference(next(other for other in row if other.array is not None and other.kind != "kernel"))
    return views.busiest_region(views.cropped(guide, tile.spacing, spec.zoom), tile.spacing)


def _reference(tile: _Tile) -> Array:
    """The best view of the scene that all methods share."""
    candidates = (tile.run.picture(kind) for kind in ("clean", "noisy", "result", tile.kind))
    return np.nan_to_num(next(array for array in candidates if array is not None))


def _grey_limits(tile: _Tile, row: Sequence[_Tile]) -> tuple[float, float]:
    """The values that are drawn black and white."""
    peers = [np.nan_to_num(other.array) for other in row if other.kind == tile.kind and other.array is not None]
    own = np.nan_to_num(np.asarray(tile.array))
    if tile.kind in _SIGNED:  # One scale for the row, so that its panels compare.
        high = max(float(np.quantile(np.abs(peer), 0.99)) for peer in peers) or 1.0
        return -high, high
    if tile.kind == "weight":  # A few pixels with a huge weight would leave the rest of the map black.
        low, high = np.quantile(own, [0, 0.99]).tolist()
    elif tile.kind in ("kernel", "noise_map"):
        low, high = 0.0, float(own.max())
    else:
        low, high = np.quantile(_reference(tile), [0.001, 0.999]).tolist()
        if low > -1 and 0.25 < high < 2:  # Anything else is in other units than fractions of white.
            return 0.0, 1.0
    return low, high if high > low else low + 1


def _signal_limits(tile: _Tile, row: Sequence[_Tile]) -> tuple[float, float]:
    kinds = ("clean", "noisy", "result") if tile.kind in ("clean", "noisy", "result") else (tile.kind,)
    peers = [np.nan_to_num(other.array) for other in row if other.kind in kinds and other.array is not None]
    low, high = min(float(peer.min()) for peer in peers), max(float(peer.max()) for peer in peers)
    return low, high if high > low else low + 1
