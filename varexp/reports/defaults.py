"""The outputs of a sweep that asks for none: a table of all its points, and what suits its axes."""

import math
from collections.abc import Sequence
from typing import Any

from varexp.reports.selection import ReportedRun, canonical, group, hidden_key
from varexp.runs.config.components import columns_of

_MOST_LINES = 12
_MOST_PANELS = 9
_USUAL_METRICS = ["psnr", "ssim", "mae", "relative_error"]
_METHOD = ("model.", "solver.", "parameters.")

Entry = dict[str, Any]


def default_outputs(runs: Sequence[ReportedRun], axes: Sequence[str]) -> list[Entry]:
    keys = [axis for axis in axes if axis != "seed"]
    while key := hidden_key(runs, keys):
        keys.append(key)
    done = [run.values for run in runs if run.values]
    quality = [name for name in ("psnr", "ssim") if not done or any(name in values for values in done)]
    left_out = ["left_out_error"] * any("left_out_error" in values for values in done)
    shown = dict.fromkeys([*quality, *_chosen_metrics(runs), *left_out, "iterations", "seconds"])
    table = {"kind": "table", "rows": keys or ["dataset", "model"], "value": list(shown)}
    varied = [key for key in keys if _count(runs, [key]) > 1]
    if not varied:
        curves = {"kind": "curves", "name": "gap", "x": "iteration", "y": {"value": "gap", "log": True}}
        has_gap = any(math.isfinite(values.get("gap", 0)) for values in done)
        return [table, *[curves] * has_gap, {"kind": "images", "name": "images"}]
    numeric = [key for key in varied if all(isinstance(canonical(run.keys.get(key)), float) for run in runs)]
    outputs = [table, _plot(runs, varied, numeric, (quality or left_out or ["seconds"])[0])]
    # A key that only follows another, such as a weight that is paired with the noise level, is no axis of a grid.
    settings = [key for key in numeric if key.startswith(_METHOD)]
    others = [key for key in varied if key not in settings]
    if (quality or left_out) and settings and _count(runs, varied) > _count(runs, others):
        outputs += _grid(runs, settings, others, quality or left_out)
    return outputs


def _chosen_metrics(runs: Sequence[ReportedRun]) -> list[str]:
    """The metrics that were measured because the user listed them. A table reads a name as a formula."""
    return [
        name
        for run in runs
        if run.values and (names := list(columns_of(run.cell.config.get("metrics", [])))) != _USUAL_METRICS
        for name in names
        if name in run.values and name.partition("[")[0].isidentifier()
    ]


def _plot(runs: Sequence[ReportedRun], varied: list[str], numeric: list[str], y: str) -> Entry:
    x = max(numeric or varied, key=lambda key: _count(runs, [key]))
    lines, averaging = _fewer(runs, [key for key in varied if key != x], _MOST_LINES)
    sizes = [float(run.keys[x]) for run in runs] if numeric else [0.0]
    axis = {"value": x, "log": 0 < 50 * min(sizes) < max(sizes)}
    style = "lines" if numeric else "points"
    return {
        "kind": "plot",
        "name": "plot",
        "x": axis,
        "y": y,
        "lines": lines,
        "style": style,
        "spread": "seeds",
    } | averaging


def _grid(runs: Sequence[ReportedRun], settings: list[str], others: list[str], quality: list[str]) -> list[Entry]:
    best = {"kind": "best", "name": "best", "title": "The best setting", "rows": others, "settings": settings}
    outputs: list[Entry] = [best | {"value": quality}]
    x, y, *rest = [*sorted(settings, key=lambda key: -_count(runs, [key])), None]
    if x and y and _count(runs, [x, y]) > _count(runs, [x]):
        panels, averaging = _fewer(runs, [*others, *filter(None, rest)], _MOST_PANELS)
        heatmap = {"kind": "heatmap", "name": "heatmap", "x": x, "y": y, "value": quality[0], "panels": panels}
        outputs.append(heatmap | averaging)
    return outputs


def _fewer(runs: Sequence[ReportedRun], keys: list[str], most: int) -> tuple[list[str], Entry]:
    """The last keys, which make at most `most` groups, and the fields that average over the others."""
    first = next(index for index in range(len(keys) + 1) if _count(runs, keys[index:]) <= most)
    return keys[first:], {"over": keys[:first], "note": f"Averaged over {', '.join(keys[:first])}." * bool(first)}


def _count(runs: Sequence[ReportedRun], keys: Sequence[str]) -> int:
    return len(group(runs, keys))
