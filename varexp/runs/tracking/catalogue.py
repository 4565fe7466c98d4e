"""How MLflow lists the runs: each run's name and labels, and for each sweep a saved view with its columns and charts.

MLflow's run list shows no metric and no parameter until a view selects them. The form of a view is the one in which
its UI saves them, which is no documented interface. A UI that can't read it shows the plain list.
"""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

from varexp.runs.config.components import METHOD, columns_of
from varexp.runs.config.values import UNUSED, Config, digest, flatten
from varexp.runs.store import Store
from varexp.runs.store.current import Standing
from varexp.runs.store.record import Record, planned_key
from varexp.runs.store.results import Membership, StoredPlan, stored_plans
from varexp.runs.tracking.entries import picture_name, safe_key

_PINNED = {"attributes.`Run Name`": 220, "runDateAndNestInfo": 150}
"""The widths of the columns that every list starts with."""


@dataclass(frozen=True)
class View:
    title: str
    tag: str
    """The tag that the sweep's runs carry."""
    parameters: tuple[str, ...]
    tags: tuple[str, ...]
    metrics: tuple[str, ...]
    started: float
    numbers: tuple[str, ...] = ()
    """The swept parameters that are numbers, against which the first metric is drawn."""
    has_curves: bool = True

    @property
    def share_key(self) -> str:
        """Its name in an address."""
        return f"varexp-{digest(self.tag, 10)}"

    @property
    def experiment_tag(self) -> str:
        return f"mlflow.sharedViewState.{self.share_key}"

    def state(self) -> dict[str, Any]:
        keys, metrics = {"params": self.parameters, "tags": self.tags}, {"metrics": (*self.metrics, "seconds")}
        # Many keys would push the metrics off the screen, and the names of the runs hold their values anyway.
        groups = keys | metrics if len(self.parameters) + len(self.tags) <= 3 else metrics | keys
        widths = {f"{group}.`{key}`": max(80, 40 + 7 * len(key)) for group in groups for key in groups[group]}
        widths["attributes.`Dataset`"] = 200
        sections = self._sections()
        return {
            "searchFilter": f"tags.`{self.tag}` = 'True'",
            "orderByKey": "attributes.start_time",
            "orderByAsc": True,
            "selectedColumns": list(widths),
            "columnOrder": [*_PINNED, *widths],
            "columnWidths": _PINNED | widths,
            "compareRunSections": [
                {"uuid": name, "name": name, "display": True, "isReordered": True, "columns": 2} for name in sections
            ],
            "compareRunCharts": [
                chart | {"uuid": f"{name}-{index}", "metricSectionId": name, "deleted": False, "isGenerated": False}
                for name, charts in sections.items()
                for index, chart in enumerate(charts)
            ],
            "isAccordionReordered": True,
        }

    def _sections(self) -> dict[str, list[dict[str, Any]]]:
        """The charts under their headings. Solvers are compared by their curves, and all else by the results."""
        metric = (*self.metrics, "seconds")[0]
        bars = {"type": "BAR", "metricKey": metric, "runsCountToCompare": 10}
        against = [("METRIC", "seconds"), *(("PARAM", key) for key in self.numbers)]
        results = {"Results": [bars, *(_scatter_chart(*x, metric) for x in against)]}
        lines = [_line_chart("curve.gap", "log"), _line_chart("curve.psnr", "linear")]
        curves = {"Convergence": lines} if self.has_curves else {}
        return curves | results if self.parameters[:1] == ("solver",) else results | curves

    def saved(self) -> str:
        """MLflow 3 reads the text under `state`, and MLflow 2 the fields beside it."""
        state = self.state()
        head = {"name": self.title, "createdAt": round(self.started * 1000), "state": json.dumps(state)}
        older = ("searchFilter", "orderByKey", "orderByAsc", "selectedColumns")
        return json.dumps(head | {key: state[key] for key in older})


def _scatter_chart(kind: str, key: str, metric: str) -> dict[str, Any]:
    axes = {"xaxis": {"type": kind, "key": key}, "yaxis": {"type": "METRIC", "key": metric}}
    return {"type": "SCATTER", "runsCountToCompare": 100, **axes}


def _line_chart(metric: str, scale: str) -> dict[str, Any]:
    axes = {"scaleType": scale, "xAxisKey": "step", "xAxisScaleType": "linear"}
    return {"type": "LINE", "metricKey": metric, "lineSmoothness": 0, "runsCountToCompare": 10, **axes}


SUPERSEDED = "varexp.superseded"
GIVEN_NAME = "varexp.name"
"""Holds the name that we gave a run, and so shows whether someone has changed it."""
_LONGEST_NAME = 250
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f7f7f")


@dataclass
class Listing:
    """The part of a run that later sweeps may change."""

    name: str = ""
    tags: dict[str, str] = field(default_factory=dict)
    colour: str = _COLOURS[0]
    """That of its curves. MLflow's own choice often gives two runs nearly the same."""

    def first_tags(self) -> dict[str, str]:
        """For a new run. From then on its colour is the user's to change."""
        return self.tags | {GIVEN_NAME: self.name, "mlflow.runColor": self.colour}


class Catalogue:
    """Without `standings`, it knows runs only by their planned keys, which is enough while a sweep is going on."""

    def __init__(self, store: Store, standings: Sequence[Standing] = ()) -> None:
        self.views: list[View] = []
        """One for each sweep, the latest last."""
        self._listings: dict[str, Listing] = defaultdict(Listing)
        self._superseded = {each.record.key for each in standings if each.superseded}
        self._done = {planned_key(each.record.key) for each in standings if not each.stale}
        membership = Membership(standings)
        for plan in stored_plans(store):
            try:
                self._add(plan, list(membership.of(plan)))
            except (ValueError, KeyError, TypeError, OSError) as error:
                store.note_damage(plan.path, error)

    @property
    def changing_tags(self) -> set[str]:
        """The tags that a run loses when its listing lacks them. Another store's sweeps on a server aren't ours."""
        return {SUPERSEDED, *(view.tag for view in self.views)}

    def listing(self, record: Record) -> Listing:
        found = self._listings.get(record.key) or self._listings.get(planned_key(record.key)) or Listing()
        name = found.name or ("reference for " * record.is_reference + _plain_name(record.config))
        if record.key not in self._superseded:
            return Listing(name, found.tags, found.colour)
        labels = {key: value for key, value in found.tags.items() if key.startswith("axis.")}
        return Listing(name, labels | {SUPERSEDED: "True"}, found.colour)

    def is_cured(self, record: Record) -> bool:
        """Whether this is a failure of a run that has since succeeded."""
        return record.failed and planned_key(record.key) in self._done

    def _add(self, plan: StoredPlan, points: list[tuple[dict[str, Any], Config, str, list[Standing]]]) -> None:
        axes = sorted(plan.axes, key=lambda axis: _rank(axis, points))
        varied = [axis for axis in axes if len({str(labels.get(axis)) for labels, *_ in points}) > 1]
        unlike_config: set[str] = set()
        for labels, config, *_ in points:
            flat = flatten(config)
            unlike_config |= {axis for axis, label in labels.items() if axis not in flat or flat[axis] != label}
        title = plan.name.removeprefix("sweeps/") + " (quick)" * plan.quick
        tag = _sweep_tag(plan)
        for (labels, config, key, members), colour in zip(points, cycle(_COLOURS)):
            used = {axis: label for axis, label in labels.items() if _is_used(axis, config)}
            name = _telling_name({axis: used[axis] for axis in varied if axis in used}) or _plain_name(config)
            tags = {_axis_tag(axis): str(label)[:5000] for axis, label in used.items() if axis in unlike_config}
            for each in {key, *(member.record.key for member in members)}:
                self._listings[each].name, self._listings[each].colour = name[:_LONGEST_NAME], colour
                self._listings[each].tags |= tags | {tag: "True"}
        has_curves = any(config["stop"] != UNUSED for _, config, *_ in points)
        axes = axes or ["model", *["solver"] * has_curves, "parameters"]
        parameters = [safe_key(axis) for axis in axes if axis not in unlike_config]
        tags_shown = [_axis_tag(axis) for axis in axes if axis in unlike_config]
        metrics = dict.fromkeys(name for _, config, *_ in points for name in _columns(config))
        shown = [safe_key(name) for name in metrics if name not in ("mae", "relative_error") or "psnr" not in metrics]
        numbers = tuple(
            safe_key(axis)
            for axis in varied
            if axis not in (*unlike_config, "seed")
            and all(type(labels.get(axis)) in (int, float) for labels, *_ in points)
        )
        self.views.append(
            View(title, tag, tuple(parameters), tuple(tags_shown), tuple(shown), plan.started, numbers, has_curves)
        )


def _rank(axis: str, points: Sequence[tuple[Any, ...]]) -> int:
    """What people compare comes first: the method, then its fields, then the data, and last the seed."""
    group, _, field = axis.partition(".")
    if group in METHOD:
        return 1 if field else 0
    if any(group in config for _, config, *_ in points[:1]):
        return 3 if group == "seed" else 2
    methods = defaultdict(set)  # A labelled axis may stand for methods, or for data.
    for labels, config, *_ in points:
        methods[str(labels.get(axis))].add(tuple(config[each]["name"] for each in METHOD))
    return 0 if axis == "method" or len(set(map(frozenset, methods.values()))) > 1 else 1


def _is_used(axis: str, config: Config) -> bool:
    return axis.partition(".")[0] not in ("solver", "stop") or config["stop"] != UNUSED


def _sweep_tag(plan: StoredPlan) -> str:
    name = plan.name.removeprefix("sweeps/") + ".quick" * plan.quick
    key = safe_key(name.replace("/", "."))
    is_unique = key == name and plan.name.startswith("sweeps/")
    return f"varexp.sweep.{key}" if is_unique else f"varexp.sweep.{key}-{digest([plan.name, plan.quick], 4)}"


def _axis_tag(axis: str) -> str:
    return safe_key(f"axis.{axis}")


def _telling_name(labels: Mapping[str, Any]) -> str:
    """Such as `tgv coins sigma=0.1 seed=3`. A word speaks for itself, and a number needs its key."""
    fields = [axis.rpartition(".")[2] for axis in labels]
    words = []
    for (axis, label), last in zip(labels.items(), fields, strict=True):
        text = f"{label:.6g}" if isinstance(label, float) else str(label)
        speaks = isinstance(label, str) and "." not in axis and label.lower() not in ("none", "null", "default")
        words.append(text if speaks else f"{last if fields.count(last) == 1 else axis}={text}")
    return " ".join(words)


def _columns(config: Config) -> list[str]:
    return [*columns_of(config["metrics"]), *["left_out_error"] * bool(config.get("leave_out"))]


def _plain_name(config: Config) -> str:
    parts = (config[group] for group in ("model", "solver", "parameters"))
    return " ".join([*dict.fromkeys(part["name"] for part in parts if part != UNUSED), picture_name(config)])
