"""A value over a grid of two settings, with the best point marked."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Rectangle

from varexp.reports.escaping import for_matplotlib
from varexp.reports.figures.layout import CHARACTER, Drawing, panel_grid
from varexp.reports.figures.style import text_size
from varexp.reports.labels import format_number, group_label, item_label, key_label, value_label
from varexp.reports.ranking import WHO_CAN_WIN, best_settings, require_sign, standing_of
from varexp.reports.schema import HeatmapSpec
from varexp.reports.selection import Group, ReportedRun, canonical
from varexp.reports.statistics import Statistic, explain_statistics, marks_of, measure

_MOST_TICKS = 10
_BEST = "#D55E00"


def draw_heatmap(runs: Sequence[ReportedRun], spec: HeatmapSpec) -> Drawing:
    found = measure(runs, spec, spec.value, spec.keys)
    winners = best_settings(found, len(spec.panels), spec.value)
    figure, grid = panel_grid(len(winners), spec.wrap, spec.inches)
    figure.set_figheight(1.1 * figure.get_figheight())
    room = 0.62 * figure.get_figwidth() / len({axes.get_position().x0 for axes in grid})
    for axes, best in zip(grid, winners, strict=True):
        cells = {items[-2:]: each for items, each in found.items() if items[:-2] == best[:-2]}
        _draw_panel(axes, cells, best[-2:], room, spec)
        axes.set_title(for_matplotlib(group_label(spec.panels, best[:-2], spec.labels)))
    remarks = ["The frame marks the best point.", *explain_statistics(found.values())]
    if any("e" in each.marks and "e" not in marks_of(each.runs) for each in winners.values()):
        remarks.insert(1, "A best point lies on the edge of its grid.")
    if any(each.mean is not None and not standing_of(each, spec.value) for each in found.values()):
        remarks.append(f"{WHO_CAN_WIN} Such a point has no colour.")
    return Drawing(figure, remarks)


def _draw_panel(axes: Axes, cells: dict[Group, Statistic], best: Group, room: float, spec: HeatmapSpec) -> None:
    """`room` is about the map's width in inches.

    Cells are evenly spaced, whatever their settings, so a logarithmic grid needs no special care.
    """
    xs, ys = (_in_order([cell[axis] for cell in cells]) for axis in (0, 1))
    means = np.full((len(ys), len(xs)), np.nan)
    for (x, y), each in cells.items():
        means[ys.index(y), xs.index(x)] = each.mean if standing_of(each, spec.value) else np.nan
    norm = (LogNorm if spec.value.log and (means > 0).any() else Normalize)(*spec.value.limits)
    colours = matplotlib.colormaps[matplotlib.rcParams["image.cmap"]]
    colours = colours if require_sign(spec.value) > 0 else colours.reversed()
    edges = [np.arange(len(items) + 1) - 0.5 for items in (xs, ys)]
    axes.grid(False)
    mesh = axes.pcolormesh(*edges, np.ma.masked_invalid(means), norm=norm, cmap=colours)
    bar = axes.figure.colorbar(mesh, ax=axes, label=for_matplotlib(value_label(spec.value, spec.labels)))
    bar.ax.grid(False)
    for axis, key, items in ((axes.xaxis, spec.x, xs), (axes.yaxis, spec.y, ys)):
        places = range(0, len(items), -(-len(items) // _MOST_TICKS))
        names = [for_matplotlib(item_label(items[place], spec.labels)) for place in places]
        crowded = axis is axes.xaxis and len(names) * (max(map(len, names)) + 1) * CHARACTER * text_size() > room
        slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        axis.set_ticks(places, names, **slant)
        axis.set_label_text(for_matplotlib(key_label(key, spec.labels)))
    numbers = {cell: format_number(each.mean, spec.value) for cell, each in cells.items() if each.mean is not None}
    size = min(text_size(0.8), room / len(xs) / (CHARACTER * (max(map(len, numbers.values()), default=0) + 1.5)))
    for (x, y), each in cells.items():
        column, row = xs.index(x), ys.index(y)
        red, green, blue, opacity = colours(norm(np.ma.masked_invalid([means[row, column]])))[0]
        ink = "white" if opacity and 0.3 * red + 0.6 * green + 0.1 * blue < 0.5 else "black"
        text = "\n".join(filter(None, [numbers.get((x, y)) if size >= 4.5 and len(ys) <= 15 else "", each.marks]))
        axes.text(column, row, text, ha="center", va="center", fontsize=max(size, 4.5), color=ink, in_layout=False)
    if standing_of(cells[best], spec.value):
        corner = (xs.index(best[0]) - 0.5, ys.index(best[1]) - 0.5)
        axes.add_patch(Rectangle(corner, 1, 1, fill=False, edgecolor=_BEST, linewidth=2, clip_on=False, zorder=4))


def _in_order(items: list[str]) -> list[str]:
    """Numbers rise, and names keep the order of the sweep."""
    distinct = list(dict.fromkeys(items))
    return sorted(distinct, key=float) if all(isinstance(canonical(item), float) for item in distinct) else distinct
