"""From experiments to runs, all of them checked before the first one starts."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from varexp import api, registry
from varexp.errors import InputError
from varexp.imaging.blur import kernel_for
from varexp.imaging.datasets.dataset import forget_samples
from varexp.operators.grid import Grid
from varexp.runs.config.components import components
from varexp.runs.config.identity import Defaults, component_defaults, top_defaults, without_defaults
from varexp.runs.config.library import RUN_GROUPS
from varexp.runs.config.overrides import decimal_comma
from varexp.runs.config.resolver import Resolver
from varexp.runs.config.values import Config, as_label, digest, flatten
from varexp.runs.execution.compute import blurred_model, compute
from varexp.runs.execution.degradation import planned_operator
from varexp.runs.planning.experiment import Experiment
from varexp.runs.planning.sweep import Exclusions, Point, Sweep
from varexp.runs.provenance import Dependencies, DependencyFinder, joined, sample_digest, watching

MAX_RUNS = 1_000_000


@dataclass(eq=False, slots=True)
class PlannedRun:
    """A run that is wanted. Its key is a hash of its config, a dash, and a hash of its code and data."""

    key: str
    config: Config
    dependencies: Dependencies
    finder: DependencyFinder
    """Has those of the components that the run may look up as it goes."""
    pixels: str
    stand_in: str | None
    experiment: str
    timed: bool = False
    is_reference: bool = False
    reference: "PlannedRun | None" = None
    labels: dict[str, Any] = field(default_factory=dict)
    """Its place on the axes of the first experiment that asked for it."""
    defaults: Defaults = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Plan:
    experiment: Experiment
    quick: bool
    axes: list[str]
    points: list[tuple[dict[str, Any], PlannedRun]]
    """The labels and the run of each point of the sweep."""


class _Data(NamedTuple):
    """What planning needs to know of a dataset's images."""

    digest: str
    grid: Grid
    has_clean: bool
    is_degraded: bool
    stand_in: str | None


class Planner:
    """Plans experiments. `runs` collects their runs, each once, with references before the runs that need them."""

    def __init__(self, resolver: Resolver, max_runs: int = MAX_RUNS) -> None:
        self.runs: dict[str, PlannedRun] = {}
        self._resolver = resolver
        self._max_runs = max_runs
        self._count = 0
        self._checked: set[str] = set()
        self._memory: dict[tuple[str, str], Any] = {}
        self._finder = DependencyFinder()
        forget_samples()  # A user's dataset may read a file that has changed since the last plan.

    def plan(self, experiment: Experiment, quick: bool = False, points: Iterable[Point] | None = None) -> Plan:
        """`points`, if given, take the place of the experiment's sweep."""
        try:
            with watching(files=bool(registry.plugged_in())):  # Own code runs here too, and may keep what it reads.
                return self._plan(experiment, quick, None if points is None else list(points))
        except InputError as error:
            if experiment.path is None or str(experiment.path) in str(error):
                raise
            raise InputError(f"{experiment.name}: {error}") from None

    def _plan(self, experiment: Experiment, quick: bool, given: list[Point] | None) -> Plan:
        sweep = Sweep(experiment, quick, self._resolver.library.options)
        self._count += sweep.count if given is None else len(given)
        if self._count > self._max_runs:
            raise InputError(
                f"The plan has {self._count:,} runs, and the limit is {self._max_runs:,}. "
                f"Lift it with --max-runs {self._count}."
            )
        exclusions = Exclusions(experiment.exclude)
        points = {}
        for point in sweep if given is None else given:
            if exclusions.match(_written_labels(point), dict(point.settings)):
                continue  # Before resolving: an excluded combination may well be invalid.
            config = self._resolver.resolve(point.settings, experiment.path and experiment.path.parent)
            labels = _resolved_labels(point, config)
            for key, text in sweep.decimal_suspects.items():
                if isinstance(labels.get(key), float):
                    raise decimal_comma(key, text)
            for label, dataset in self._remembered("members", config["dataset"], _members):
                each, named = config | {"dataset": dataset}, labels | _file_label(label, point)
                if not exclusions.match(named, flatten(each) if experiment.exclude else {}):
                    run = self._run(self._for_data(each, point), experiment.name)
                    run.timed |= experiment.timed
                    run.labels = run.labels or named
                    points[run.key, *map(str, named.values())] = named, run
        exclusions.require_known_keys()
        if not points:
            raise InputError("The sweep has no runs left.")
        axes = list(dict.fromkeys(axis for labels, _ in points.values() for axis in labels))
        return Plan(experiment, quick, axes, list(points.values()))

    def _remembered(self, question: str, subject: Any, answer: Any) -> Any:
        if (token := (question, repr(subject))) not in self._memory:
            self._memory[token] = answer(subject)
        return self._memory[token]

    def _for_data(self, config: Config, point: Point) -> Config:
        """An image that came degraded gets no noise. Unless its noise is described, the level is estimated."""
        if not self._remembered("data", config["dataset"], _data).is_degraded:
            return config
        if not any(key.partition(".")[0] == "noise" for key, _ in point.settings):
            config = config | {"noise": {"name": "none"}}
        unknowable = config["noise"]["name"] == "none" and config["noise_level"] == "known"
        return config | {"noise_level": "liu"} if unknowable else config

    def _run(self, config: Config, experiment: str, is_reference: bool = False) -> PlannedRun:
        data = self._remembered("data", config["dataset"], _data)
        self._check(config, data)
        reference = None
        if stop := self._remembered("reference", config["stop"], _reference_stop):
            accurate = self._resolver.resolve([("solver", "auto"), ("dtype", "float64"), ("curves", [])])
            problem = {key: config[key] for key in (*RUN_GROUPS, "seed", "noise_level") if key != "solver"}
            reference = self._run(accurate | problem | {"stop": stop}, experiment, is_reference=True)
        dependencies, defaults = self._remembered("origin", list(components(config)), self._origin)
        origin = [dependencies.digest, data.digest, reference and reference.key]
        key = f"{digest([without_defaults(config, defaults), is_reference], 20)}-{digest(origin, 12)}"
        if key not in self.runs:
            source = dependencies, self._finder, data.digest, data.stand_in
            self.runs[key] = PlannedRun(key, config, *source, experiment, False, is_reference, reference, {}, defaults)
        return self.runs[key]

    def _check(self, config: Config, data: _Data) -> None:
        groups = ("blur", "operator", "model", "solver", "parameters", "stop")
        method = repr([config[group] for group in groups] + [config["noise"]["name"], data[1:]])
        if method in self._checked:
            return
        grid = data.grid
        kernel = self._remembered(
            "kernel", (config["blur"], grid.axes), lambda key: kernel_for(registry.build("blur", key[0]), key[1])
        )
        solver, rule, stop = (registry.build(group, config[group]) for group in ("solver", "parameters", "stop"))
        measured = config["operator"], config["noise"]["name"], data[1:]
        operator = self._remembered("operator", measured, lambda _: planned_operator(config))
        model = blurred_model(config, kernel, grid.shape)
        if operator is not None or not grid.plain:
            model = model.for_grid(grid if operator is None else operator.grid, operator)
        api.check(model, solver, rule, stop=stop, colour=grid.channels is not None)
        if getattr(rule, "needs_clean", False) and not data.has_clean:
            raise InputError(
                f"The rule {registry.name_of(rule)!r} needs a clean image: set dataset.clean_path, or parameters=sure."
            )
        self._checked.add(method)

    def _origin(self, parts: list[tuple[str, Any]]) -> tuple[Dependencies, Defaults]:
        found, defaults = [Dependencies(code=frozenset({compute.__module__}))], dict(top_defaults())
        for part in parts:
            found.append(self._remembered("dependencies", part, lambda each: self._finder.of_component(*each)))
            defaults |= self._remembered("defaults", part, lambda each: component_defaults(each[0], *each))
        return joined(found), defaults


def _members(node: Config) -> list[tuple[str | None, Config]]:
    """The single images of a dataset. Those from a user's files have labels, as short as tells them apart."""
    members = registry.build("dataset", node).expand()
    if "path" not in node and len(members) == 1:
        return [(None, node)]
    labels = [member.label for member in members]
    if len(set(labels)) < len(labels):
        labels = [str(getattr(member, "path", index)) for index, member in enumerate(members)]
    return list(zip(labels, map(registry.describe, members), strict=True))


def _file_label(label: str | None, point: Point) -> dict[str, str]:
    has_own_label = any(axis == "dataset" and given is not None for axis, given in point.labels)
    return {} if label is None or has_own_label else {"dataset": label}


def _data(node: Config) -> _Data:
    sample = registry.build("dataset", node).load()
    shape = [image.shape for image in (sample.clean, sample.observed) if image is not None][-1]
    grid = Grid(shape[-sample.axes :], sample.spacing or (), None if sample.channel_axis is None else shape[0])
    return _Data(sample_digest(sample), grid, sample.clean is not None, sample.observed is not None, sample.stand_in)


def _reference_stop(node: Config) -> Config | None:
    stop = registry.build("stop", node)
    return registry.describe(stop.reference_stop()) if stop.needs_reference else None


def _written_labels(point: Point) -> dict[str, Any]:
    values = dict(point.settings)
    return {axis: as_label(values[axis]) if label is None else label for axis, label in point.labels}


def _resolved_labels(point: Point, config: Config) -> dict[str, Any]:
    """A swept value as its component took it, so that `TV` is `tv` and `1` is `1.0`."""
    labels = _written_labels(point)
    for key in (axis for axis, label in point.labels if label is None and axis.partition(".")[0] in config):
        value: Any = config
        for part in key.split("."):
            value = value.get(part) if isinstance(value, dict) else None
        labels[key] = str(labels[key] or "none").lower() if isinstance(value, dict) else as_label(value)
    return labels
