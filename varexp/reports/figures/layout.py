"""What figures with axes share: the grid of panels, scales, the legend and the remarks."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from varexp.reports.escaping import for_matplotlib
from varexp.reports.figures.style import text_size
from varexp.reports.schema import Value

CHARACTER = 0.56 / 72
"""The mean width of a character, in inches for each point of its size."""
_NARROWEST_PANEL = 1.5


@dataclass(frozen=True)
class Drawing:
    figure: Figure
    remarks: list[str]
    """What a reader must know about the runs."""
    photographic: bool = False
    local: bool = False
    """It shows an image that may not be redistributed."""


def panel_grid(count: int, wrap: int, inches: float | None) -> tuple[Figure, list[Axes]]:
    columns = min(count, wrap, max(1, int(inches / _NARROWEST_PANEL)) if inches else wrap)
    rows = -(-count // columns)
    width, height = (4.8, 3.2) if count == 1 else (3.5, 2.7) if columns <= 2 else (2.9, 2.4)
    if inches:
        width, height = inches / columns, height / width * inches / columns
    figure = Figure(figsize=(width * columns, height * rows + 0.4), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def scale_axes(panels: Sequence[tuple[Axes, Value]], y: Value, share: Sequence[str]) -> None:
    """Each panel comes with its x. Call it after drawing, so that an open limit follows the data."""
    for axes, x in panels:
        if x.log and np.isfinite(axes.dataLim.minposx):
            axes.set_xscale("log", nonpositive="mask")
        if y.log and np.isfinite(axes.dataLim.minposy):
            axes.set_yscale("log", nonpositive="mask")
    drawn = [(x, {"x": axes.get_xlim(), "y": axes.get_ylim()}) for axes, x in panels if axes.has_data()]
    for axes, x in panels:
        for name in share if drawn else ():
            ends = [end for its_x, limits in drawn if name == "y" or its_x == x for end in limits[name]]
            axes.set(**{f"{name}lim": (min(ends), max(ends))} if ends else {})
        axes.set_xlim(*x.limits)
        axes.set_ylim(*y.limits)
        _tidy_ticks(axes)


def _tidy_ticks(axes: Axes) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        low, high = sorted(axis.get_view_interval())
        # Over a short range, Matplotlib labels the minor ticks as powers of ten, and they run into each other.
        if axis.get_scale() == "log" and high < 100 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 4 * low else MaxNLocator(4))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())


def add_legend(figure: Figure, handles: dict[str, Any]) -> None:
    named = {label: handle for label, handle in handles.items() if label}
    if not named:
        return
    entry_width = CHARACTER * text_size() * (9.3 + max(map(len, named)))
    rows = -(-len(named) // max(1, int(figure.get_figwidth() / entry_width)))
    figure.set_figheight(figure.get_figheight() + 0.19 * (rows - 1))
    labels = [for_matplotlib(label) for label in named]
    figure.legend(named.values(), labels, loc="outside upper center", ncols=-(-len(named) // rows), columnspacing=1.2)


def remark_lines(remarks: Sequence[str], inches: float) -> list[str]:
    return textwrap.wrap(" ".join(remarks), int(inches / (CHARACTER * text_size(0.8))))


def add_remarks(figure: Figure, remarks: Sequence[str]) -> None:
    """Remarks go into the figure itself, because it travels without its report."""
    if lines := remark_lines(remarks, figure.get_figwidth()):
        figure.supxlabel(for_matplotlib("\n".join(lines)), fontsize=text_size(0.8), alpha=0.75)
