"""A picture of before, after, residual and weight map."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from varexp.imaging.files.writing import replacing
from varexp.result import Array, Result

_LONGEST_SIDE = 800
"""A larger image is shown by its centre, since shrinking it would average the noise away."""
_SHORTEST_PANEL, _GAP, _TITLE, _LEGEND, _DPI = 260, 8, 34, 46, 100


def picture_saver(
    path: Path, before: Array, residual: Array, result: Result, spacing: tuple[float, ...] | None = None
) -> Callable[[], None]:
    """Draw the picture now. The function that is returned saves it. With `spacing`, it shows a volume's slice."""
    maps = {name: weight for name, weight in result.parameters.items() if np.ndim(weight) and name != "data_weight"}
    arrays = [before, result.image, residual, *map(np.asarray, maps.values())]
    if spacing:  # The slices lie across the coarsest axis, or else the shortest.
        axis = max(range(-3, 0), key=lambda each: (spacing[each], -before.shape[each]))
        arrays = [each.take(each.shape[axis] // 2, axis) for each in arrays]
    figure = _figure(arrays[0], arrays[1], arrays[2], dict(zip(maps, arrays[3:], strict=True)))

    def save() -> None:
        with replacing(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=_DPI)

    return save


def _figure(whole: Array, restored: Array, residual: Array, maps: dict[str, Array]) -> Figure:
    before, after, residual = _centre(whole), _centre(restored), _centre(residual)
    part = "" if before.shape == whole.shape else " (centre)"
    rows, columns = before.shape[-2:]
    zoom = -(-_SHORTEST_PANEL // columns) if rows < _SHORTEST_PANEL else 1
    height, width = max(rows * zoom, 32), max(columns * zoom, _SHORTEST_PANEL)
    size = np.array([(4 if maps else 3) * (width + _GAP) + _GAP, _TITLE + height + _LEGEND])
    figure = Figure(figsize=tuple(size / _DPI))

    def box(left: float, bottom: float, across: float, up: float) -> tuple[float, float, float, float]:
        return left / size[0], bottom / size[1], across / size[0], up / size[1]

    def panel(title: str, image: Array, colours: str, low: float, high: float) -> None:
        left = _GAP + sum(bool(axes.images) for axes in figure.axes) * (width + _GAP)
        axes = figure.add_axes(box(left, _LEGEND, width, height))
        if image.ndim == 3:
            image = np.clip((np.moveaxis(image, 0, -1) - low) / (high - low or 1), 0, 1)
        shown = axes.imshow(image, cmap=colours, vmin=low, vmax=high, interpolation="nearest")
        axes.set_title(title + part, fontsize=13)
        axes.set_axis_off()
        if title not in ("Before", "After"):
            bar = figure.add_axes(box(left + 0.1 * width, _LEGEND - 18, 0.8 * width, 10))
            figure.colorbar(shown, cax=bar, orientation="horizontal").ax.locator_params(nbins=4)

    low, high = float(after.min()), float(after.max())
    if low > -0.2 and high < 1.2 and high - low > 0.3:  # Else the data is in other units, or too dark to see.
        low, high = 0, 1
    panel("Before", before, "gray", low, high)
    panel("After", after, "gray", low, high)
    reach = float(np.quantile(np.abs(residual), 0.995)) or 1.0
    panel("Residual", residual, "gray", -reach, reach)
    for name, weights in list(maps.items())[:1]:
        panel(f"Weight map {name}", _centre(weights), "viridis", float(weights.min()), float(weights.max()))
    return figure


def _centre(image: Array) -> Array:
    """The central part, as grey or RGB."""
    top, left = (max(side - _LONGEST_SIDE, 0) // 2 for side in image.shape[-2:])
    part = image[..., top : top + _LONGEST_SIDE, left : left + _LONGEST_SIDE]
    return part.mean(axis=0) if part.ndim == 3 and len(part) != 3 else part
