"""Figures whose panels hold lines: recorded curves, a value against a parameter, and profiles of a row of pixels."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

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
_MOST_MARKERS = 25
_MARKER_DISTANCE = 0.22
"""A line with more points has a marker only at this share of the panel's diagonal."""
_NEAR = 0.02
"""Two lines coincide within this share of their range, which is about the size of a marker."""
_FLAG_ROW = 0.85
"""The height of a row of marks, as a share of the font's size."""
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
    """For each point, or once for the whole line, the marks of its runs."""
    style: dict[str, Any] = field(default_factory=dict)


class _Flag(NamedTuple):
    x: float | None
    """None if the marks are those of a whole curve."""
    text: str
    style: dict[str, Any]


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
                    skipped = _flat_start(ys) if spec.skip_flat else 0
                    kept = skipped + _thinned(len(steps) - skipped)
                    panel.lines.append(_Line(label, xs[kept], ys[kept], marks=[marks_of([run])]))
                elif run.values:
                    absent.append(f"{label or 'A run'} has no curve of {(y if _is_curve(xs) else x).value}.")
    notes = [*explain_runs(shown), *dict.fromkeys(absent)]
    notes += ["The constant start of each curve is left out."] * spec.skip_flat
    return _draw(list(panels.values()), spec, spec.y, notes, spec.mark or "curve")


def _is_curve(values: Any) -> bool:
    """A denoiser that minimises nothing has only NaN for its objective and its gap."""
    return values is not None and bool(np.isfinite(np.asarray(values, dtype=float)).any())


def _flat_start(curve: Array) -> int:
    """How many points to skip. Three of the constant ones stay, to show their level."""
    return max(int(np.argmax(~np.isclose(curve, curve[0], rtol=1e-6, atol=0))) - 3, 0)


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
    flags: list[list[_Flag]] = []
    for axes, panel in zip(grid, panels, strict=True):
        flags.append([])
        floor = _floor(panel.lines) if ys[0].log else -np.inf
        for place, line in enumerate(panel.lines):
            if kind == "bars":
                line = replace(line, x=line.x + (place - (len(panel.lines) - 1) / 2) * 0.8 / len(panel.lines))
                handle, style = _draw_bars(axes, line, labels.index(line.label), len(panel.lines)), {"color": "black"}
            else:
                style = line.style or line_style(labels.index(line.label)) | _markers(line, panel.lines, kind)
                handle = _draw_line(axes, line, style, kind, floor)
            handles.setdefault(line.label, handle)
            flags[-1] += _flags(line, style if len(panel.lines) > 1 else {"color": "black"})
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
    scale_axes([(axes, panel.x) for axes, panel in zip(grid, panels, strict=True)], ys[0], spec.share)
    rows = max(map(_draw_flags, grid, flags))
    for axes, panel in zip(grid, panels, strict=True):
        axes.set_title(for_matplotlib(panel.title), pad=6 + rows * text_size(_FLAG_ROW))
    add_legend(figure, handles)
    return Drawing(figure, notes)


def _floor(lines: Sequence[_Line]) -> float:
    """Where a bar ends that would reach below 0 on a logarithmic axis: clearly below all points."""
    return min((float(line.y[line.y > 0].min()) for line in lines if (line.y > 0).any()), default=1.0) / 2


def _markers(line: _Line, lines: Sequence[_Line], kind: str) -> dict[str, Any]:
    """Lines that lie on each other take turns with their markers, and show through each other's dashes."""
    if kind == "profile":
        return {"marker": ""}
    if kind == "points":
        return {"linestyle": "none"}
    if len(line.x) > _MOST_MARKERS:
        place = next(index for index, other in enumerate(lines) if other is line)
        return {"markevery": (_MARKER_DISTANCE * (place + 0.5) / len(lines), _MARKER_DISTANCE)}
    twins = [other for other in lines if other is line or _coincide(line, other)]
    turn = next(index for index, other in enumerate(twins) if other is line)
    return {"markevery": (turn, len(twins))} if len(line.x) >= len(twins) else {}


def _coincide(one: _Line, other: _Line) -> bool:
    if not np.array_equal(one.x, other.x) or not np.isfinite([one.y, other.y]).all():
        return False
    return bool(np.abs(one.y - other.y).max() <= _NEAR * np.ptp([one.y, other.y]))


def _draw_line(axes: Axes, line: _Line, style: dict[str, Any], kind: str, floor: float) -> Any:
    (handle,) = axes.plot(line.x, line.y, **style)
    if line.spread is not None and np.isfinite(line.spread).any():
        low, high = line.y - line.spread, line.y + line.spread
        low = np.where(low > 0, low, np.minimum(floor, line.y)) if floor > 0 else low
        if kind == "bands":
            axes.fill_between(line.x, low, high, color=style["color"], alpha=0.2, linewidth=0)
        else:
            axes.vlines(line.x, low, high, color=style["color"], linewidth=0.7)
    if kind in ("max", "min") and np.isfinite(line.y).any():
        best = np.nanargmax(line.y) if kind == "max" else np.nanargmin(line.y)
        axes.plot(line.x[best], line.y[best], "o", markersize=9, markerfacecolor="none", color=style["color"])
    return handle


def _draw_bars(axes: Axes, line: _Line, index: int, count: int) -> Any:
    look = {"color": line_style(index)["color"], "hatch": ("", "///", "...", "xxx", "\\\\\\")[index % 5]}
    spread = line.spread if line.spread is not None and np.isfinite(line.spread).any() else None
    return axes.bar(line.x, line.y, 0.8 / count, yerr=spread, edgecolor="white", linewidth=0.3, **look)


def _flags(line: _Line, style: dict[str, Any]) -> list[_Flag]:
    if len(line.marks) != len(line.x):
        return [_Flag(None, text, style) for text in line.marks if text]
    return [_Flag(x, text, style) for x, text in zip(line.x, line.marks, strict=True) if text and np.isfinite(x)]


def _draw_flags(axes: Axes, flags: Sequence[_Flag]) -> int:
    """Marks go above the panel, where they hide no data, each with its line's marker. Returns the number of rows."""
    width = 72 * axes.figure.get_figwidth() * axes.get_position().width  # type: ignore[union-attr]
    size, rows = text_size(0.8), list[list[tuple[float, float]]]()
    right = width
    for x, text, style in flags:
        length = size * (0.5 + 0.7 * len(text))
        if x is None:  # Side by side, from the right.
            right = (right if right > length + size else width) - length - size
            share = (right + size) / width
        else:
            with np.errstate(all="ignore"):
                share = float(np.clip(np.nan_to_num((axes.transScale + axes.transLimits).transform((x, 1))[0]), 0, 1))
        start, end = share * width - size / 3, share * width + length
        row = next(n for n, taken in enumerate([*rows, []]) if all(start > high or end < low for low, high in taken))
        rows += [[]] * (row == len(rows))
        rows[row].append((start, end))
        height = (row + 0.6) * text_size(_FLAG_ROW)
        if style.get("marker"):
            above = offset_copy(axes.transAxes, axes.figure, y=height, units="points")  # type: ignore[arg-type]
            look = {key: style[key] for key in ("color", "marker", "markerfacecolor") if key in style}
            axes.add_artist(Line2D([share], [1], transform=above, clip_on=False, markersize=size / 2, **look))
        offset, side = ((size / 2, height), "left") if style.get("marker") else ((0, height), "center")
        font = {"fontsize": size, "color": style["color"], "ha": side, "va": "center"}
        axes.annotate(text, (share, 1), offset, xycoords="axes fraction", textcoords="offset points", **font)
    return len(rows)
