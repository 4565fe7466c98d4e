"""Figures whose panels hold lines: recorded curves, a value against a parameter, and profiles of a row of pixels."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from varexp.reports.escaping import for_matplotlib
from varexp.reports.figures.layout import Drawing, add_legend, panel_grid, scale_axes
from varexp.reports.figures.style import line_style, text_size
from varexp.reports.formula import evaluate
from varexp.reports.labels import group_label, item_label, observed_name, value_label
from varexp.reports.schema import CurvesSpec, LinesSpec, PlotSpec, ProfileSpec, Value
from varexp.reports.selection import Group, ReportedRun, canonical, first_seed, select
from varexp.reports.statistics import Statistic, describe_spread, explain_runs, explain_statistics, marks_of, measure
from varexp.result import Array

_MOST_POINTS = 600
_BACKDROP: dict[str, dict[str, Any]] = {
    "noisy": {"color": "0.75", "linewidth": 0.6, "linestyle": "-"},
    "clean": {"color": "0.2", "linewidth": 0.8, "linestyle": "-"},
}


@dataclass(frozen=True)
class _Line:
    label: str
    x: Array
    y: Array
    spread: Array | None = None
    marks: Sequence[str] = ()
    """For each point, or for the last one alone, the marks of its runs."""
    style: dict[str, Any] = field(default_factory=dict)


@dataclass
class _Panel:
    title: str
    x: Value
    lines: list[_Line] = field(default_factory=list)
    categories: dict[str, int] = field(default_factory=dict)


def draw_curves(runs: Sequence[ReportedRun], spec: CurvesSpec) -> Drawing:
    panels: dict[tuple[Group, int], _Panel] = {}
    shown, absent = [], []
    for y in spec.y:
        for values, run in first_seed(select(runs, spec.where | y.where), spec.keys).items():
            shown.append(run)
            curves = run.curves(spec.source)
            steps = np.arange(1, max(map(len, curves.values()), default=0) + 1)
            columns = {**run.keys, **(run.values or {}), "step": steps, **curves}
            for index, x in enumerate(spec.x):
                panel = panels.setdefault((values[: len(spec.panels)], index), _Panel(_title(spec, values), x))
                xs, ys = evaluate(x.value, columns), evaluate(y.value, columns)
                label = _line_label(spec, values, y, len(spec.y))
                if _is_curve(xs) and _is_curve(ys) and len(steps):
                    xs, ys = (np.broadcast_to(np.asarray(each, dtype=float), steps.shape) for each in (xs, ys))
                    kept = _thinned(len(steps))
                    panel.lines.append(_Line(label, xs[kept], ys[kept], marks=[marks_of([run])]))
                elif run.values:
                    absent.append(f"{label or 'A run'} has no curve of {(y if _is_curve(xs) else x).value}.")
    notes = [*explain_runs(shown), *dict.fromkeys(absent)]
    return _draw(list(panels.values()), spec, spec.y, notes, spec.mark or "curve")


def _is_curve(values: Any) -> bool:
    """A denoiser that minimises nothing has only NaN for its objective and its gap."""
    return values is not None and bool(np.isfinite(np.asarray(values, dtype=float)).any())


def _thinned(count: int) -> Array:
    """Indices that look like the whole curve, on a linear and on a logarithmic axis."""
    if count <= _MOST_POINTS:
        return np.arange(count)
    spaced = [spacing(1, count, _MOST_POINTS // 2) for spacing in (np.linspace, np.geomspace)]
    return np.unique(np.rint(spaced).astype(int)) - 1


def draw_plot(runs: Sequence[ReportedRun], spec: PlotSpec) -> Drawing:
    outer = len(spec.panels) + len(spec.lines)
    measured_x = measure(runs, spec, spec.x, spec.keys) if spec.points else {}
    panels: dict[Group, _Panel] = {}
    shown: list[Statistic] = []
    notes = []
    for y in spec.y:
        found = measure(runs, spec, y, spec.keys, between_seeds=spec.spread == "seeds")
        shown += found.values()
        notes += [f"Points without {y.value!r} are left out." for each in found.values() if each.text == "n/a"]
        numeric = spec.style != "bars" and all(isinstance(canonical(values[-1]), float) for values in found)
        for line in dict.fromkeys(values[:outer] for values in found):
            panel = panels.setdefault(line[: len(spec.panels)], _Panel(_title(spec, line), spec.x))
            points = {values: each for values, each in found.items() if values[:outer] == line}
            places: list[Any]
            if spec.points:
                places = [measured_x[values].mean if values in measured_x else None for values in points]
            elif numeric:
                points = dict(sorted(points.items(), key=lambda item: float(item[0][-1])))
                places = [float(values[-1]) for values in points]
            else:
                names = [item_label(values[-1], spec.labels) for values in points]
                places = [panel.categories.setdefault(name, len(panel.categories)) for name in names]
            means, spreads = np.array([(each.mean, each.spread) for each in points.values()], dtype=float).T
            marks = [each.marks for each in points.values()]
            label = _line_label(spec, line, y, len(spec.y))
            panel.lines.append(
                _Line(label, np.array(places, dtype=float), means, spreads if spec.spread else None, marks)
            )
    notes = [*explain_statistics(shown), *dict.fromkeys(notes)]
    if spec.spread and any(each.spread is not None for each in shown):
        *averaged, spread = describe_spread(shown, spec.over, spec.spread)
        notes[:0] = [*averaged, f"{'Bands' if spec.bands else 'Bars'}: {spread[0].lower()}{spread[1:]}"]
    return _draw(list(panels.values()), spec, spec.y, notes, "bands" if spec.bands else spec.style)


def draw_profile(runs: Sequence[ReportedRun], spec: ProfileSpec) -> Drawing:
    def profile(label: str, run: ReportedRun, array: Array, **fields: Any) -> _Line:
        grey = array.mean(axis=-1) if array.ndim > len(run.spacing) else array
        plane = grey[len(grey) // 2] if grey.ndim == 3 else np.atleast_2d(grey)
        return _Line(label, np.arange(plane.shape[1]), plane[round(spec.row * (len(plane) - 1))], **fields)

    panels: dict[Group, _Panel] = {}
    chosen = first_seed(select(runs, spec.where), spec.keys)
    for values, run in chosen.items():
        x = Value(value="x", label="Sample" if len(run.spacing) == 1 else "Column")
        panel = panels.setdefault(values[: len(spec.panels)], _Panel(_title(spec, values), x))
        if (result := run.picture("result")) is not None:
            for name, style in _BACKDROP.items() if not panel.lines else ():
                if (image := run.picture(name)) is not None:
                    label = spec.labels.get(name, observed_name([run]) if name == "noisy" else name)
                    panel.lines.append(profile(label, run, image, style=style))
            label = group_label(spec.lines, values[len(spec.panels) :], spec.labels) or "result"
            panel.lines.append(profile(label, run, result, marks=[marks_of([run])]))
    notes = explain_runs(list(chosen.values()))
    return _draw(list(panels.values()), spec, [Value(value="u", label="Grey value")], notes, "profile")


def _title(spec: LinesSpec, values: Group) -> str:
    return group_label(spec.panels, values[: len(spec.panels)], spec.labels)


def _line_label(spec: LinesSpec, values: Group, y: Value, y_count: int) -> str:
    label = group_label(spec.lines, values[len(spec.panels) :], spec.labels)
    return ", ".join(filter(None, [label, value_label(y, spec.labels) if y_count > 1 else ""]))


def _draw(panels: list[_Panel], spec: LinesSpec, ys: list[Value], notes: list[str], kind: str) -> Drawing:
    figure, grid = panel_grid(len(panels), spec.wrap, spec.inches)
    labels = list(dict.fromkeys(line.label for panel in panels for line in panel.lines if not line.style))
    handles: dict[str, Any] = {}
    drawn: list[tuple[Axes, dict[str, Any]]] = [(axes, {}) for axes in grid]
    for (axes, lines), panel in zip(drawn, panels, strict=True):
        for place, line in enumerate(panel.lines):
            style = line.style or line_style(labels.index(line.label))
            if kind == "bars":
                handle = _draw_bars(axes, line, labels.index(line.label), place, len(panel.lines))
            else:
                handle = _draw_line(axes, line, style, kind)
                lines |= {} if line.style else {line.label: handle}
            handles.setdefault(line.label, handle)
        axes.set_title(for_matplotlib(panel.title))
        axes.set_xlabel(for_matplotlib(value_label(panel.x, spec.labels)))
        axes.set_ylabel(for_matplotlib(", ".join(dict.fromkeys(value_label(y, spec.labels) for y in ys))), wrap=True)
        if panel.categories:
            names = [for_matplotlib(name) for name in panel.categories]
            slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if sum(map(len, names)) > 28 else {}
            axes.set_xticks(range(len(names)), names, **slant)
            axes.xaxis.grid(False)
        else:
            whole = all(np.array_equal(line.x, np.rint(line.x)) for line in panel.lines)
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=whole, steps=[1, 2, 5, 10]))
        scale_axes(axes, panel.x, ys[0])
    reveal_hidden_lines(drawn)
    add_legend(figure, handles)
    return Drawing(figure, notes)


def _draw_line(axes: Axes, line: _Line, style: dict[str, Any], kind: str) -> Any:
    if kind == "points":
        style = style | {"linestyle": "none"}
    elif kind == "profile":
        style = style | {"marker": ""}
    elif len(line.x) > 25:
        style = style | {"markevery": 0.15}
    (handle,) = axes.plot(line.x, line.y, **style)
    if line.spread is not None and kind == "bands":
        axes.fill_between(line.x, line.y - line.spread, line.y + line.spread, color=style["color"], alpha=0.2, lw=0)
    elif line.spread is not None and np.isfinite(line.spread).any():
        axes.errorbar(line.x, line.y, line.spread, fmt="none", ecolor=style["color"], elinewidth=0.8, capsize=2)
    if kind in ("max", "min") and np.isfinite(line.y).any():
        best = np.nanargmax(line.y) if kind == "max" else np.nanargmin(line.y)
        axes.plot(line.x[best], line.y[best], "o", markersize=10, markerfacecolor="none", color=style["color"])
    _annotate(axes, line.x, line.y, line.marks, style["color"])
    return handle


def _draw_bars(axes: Axes, line: _Line, index: int, place: int, count: int) -> Any:
    x = line.x + (place - (count - 1) / 2) * 0.8 / count
    look = {"color": line_style(index)["color"], "hatch": ("", "///", "...", "xxx", "\\\\\\")[index % 5]}
    spread = line.spread if line.spread is not None and np.isfinite(line.spread).any() else None
    _annotate(axes, x, line.y, line.marks, "black")
    return axes.bar(x, line.y, 0.8 / count, yerr=spread, edgecolor="white", linewidth=0.3, **look)


def _annotate(axes: Axes, xs: Array, ys: Array, marks: Sequence[str], colour: str) -> None:
    finite = np.isfinite(xs) & np.isfinite(ys)
    if len(marks) != len(xs):
        xs, ys, finite = xs[finite], ys[finite], finite[finite]
    for x, y, shown, text in zip(xs[::-1], ys[::-1], finite[::-1], marks[::-1], strict=False):
        if text and shown:
            axes.annotate(
                text, (x, y), xytext=(3, 3), textcoords="offset points", fontsize=text_size(0.8), color=colour
            )


_NEAR = 0.012
"""Two points coincide within this share of the panel's side, which is about the width of a line."""
_HIDDEN_SHARE = 0.8
_DEEPEST = 4


def reveal_hidden_lines(panels: Sequence[tuple[Axes, dict[str, Line2D]]]) -> None:
    """Each panel has its lines by label, in the order of drawing. A label keeps one look, so the legend stays true."""
    covers: dict[str, set[str]] = {label: set() for _, lines in panels for label in lines}
    order = list(covers)
    for axes, lines in panels:
        traces = {label: _trace(axes, line) for label, line in lines.items()}
        for lower in lines:
            above = (label for label in lines if order.index(label) > order.index(lower))
            covers[lower] |= {upper for upper in above if _coincide(traces[upper], traces[lower])}
    depths: dict[str, int] = {}
    for label in reversed(order):
        depths[label] = max((depths[upper] + 1 for upper in covers[label]), default=0)
    shrink = min(1, _DEEPEST / max([1, *depths.values()]))
    for _, lines in panels:
        for label, line in lines.items():
            if depth := depths[label] * shrink:
                line.set(linewidth=line.get_linewidth() + 2 * depth, alpha=0.55, zorder=2 - depth / 10)
                line.set(markersize=line.get_markersize() + 3.5 * depth, markeredgewidth=0)
                if line.get_linestyle() != "None":
                    line.set_linestyle("-")  # Dashes grow with the width, and their gaps would hide it again.


def _trace(axes: Axes, line: Line2D) -> Array:
    """Points along the visible part of the line, evenly spaced on the page, in fractions of the panel."""
    with np.errstate(all="ignore"):
        points = (axes.transScale + axes.transLimits).transform(np.asarray(line.get_xydata(), dtype=float))
    points = points[np.isfinite(points).all(axis=1)].clip(-1, 2)
    if len(points) > 1 and line.get_linestyle() != "None":
        along = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
        even = np.linspace(0, along[-1], min(int(along[-1] / _NEAR * 2) + 2, 600))
        points = np.column_stack([np.interp(even, along, coordinate) for coordinate in points.T])
    return points[((points >= 0) & (points <= 1)).all(axis=1)]


def _coincide(upper: Array, lower: Array) -> bool:
    """A short line on top of a long one hides a stretch of it. A single point does not."""
    return _hides(upper, lower) or (len(upper) * _NEAR > 1 and _hides(lower, upper))


def _hides(upper: Array, lower: Array) -> bool:
    if not len(upper) or not len(lower):
        return False
    sample = lower[:: -(-len(lower) // 60)]
    distances = np.hypot(*np.moveaxis(sample[:, None] - upper, -1, 0)).min(axis=1)
    return bool((distances < _NEAR).mean() >= _HIDDEN_SHARE)
