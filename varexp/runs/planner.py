"""From experiments to runs, all of them checked before the first one starts."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from varexp import registry
from varexp.errors import InputError
from varexp.imaging.blur import check_kernel
from varexp.imaging.datasets.dataset import forget_samples
from varexp.imaging.psf import warn_unless_wrapping
from varexp.messages import warn
from varexp.runs.config.components import (
    METHOD,
    chosen_groups,
    columns_of,
    component_value,
    components,
    is_automatic,
    settled_by_model,
)
from varexp.runs.config.identity import Defaults, component_defaults, config_hash, top_defaults
from varexp.runs.config.library import RUN_GROUPS
from varexp.runs.config.overrides import decimal_comma
from varexp.runs.config.resolver import Resolver
from varexp.runs.config.values import Config, as_label, digest, flatten
from varexp.runs.execution.compute import check_method
from varexp.runs.execution.degradation import Degraded, blur_kernel, degrade, input_name, load_sample
from varexp.runs.execution.scoring import rule_reads_score
from varexp.runs.planning.experiment import Experiment
from varexp.runs.planning.sweep import Exclusions, Point, Sweep
from varexp.runs.provenance import (
    Dependencies,
    DependencyFinder,
    file_digest,
    joined,
    named_files,
    sample_digest,
    watching,
)
from varexp.runs.store.record import SOLVE_DIGITS

MAX_RUNS = 1_000_000
_UNKNOWN_COMPONENT = re.compile(rf"Unknown ({'|'.join(registry.KINDS)}|parameter rule|noise_level) '")
_PLUG_IN_HINT = " If it is your own, load its file with --plugin, or list it under plugins: in the experiment."


@dataclass(eq=False, slots=True)
class PlannedRun:
    """A run that is wanted.

    Attributes:
        key: A hash of its config, a dash, a hash of all that its solution depends on, and one of its metrics' code.
        finder: Has the dependencies of the components that the run may look up as it goes.
        pixels: A hash of the dataset's images.
        labels: Its place on the axes of the first experiment that asked for it.
        files: The files that its components read, by the group and field that name them.
        scorings: For each column of its metrics, a hash of the metric's code and fields, and of `score`.
        needs_curves: Whether it must be solved if the curves of its metrics can't be had otherwise.
    """

    key: str
    config: Config
    dependencies: Dependencies
    finder: DependencyFinder
    pixels: str
    stand_in: str | None
    experiment: str
    timed: bool = False
    is_reference: bool = False
    reference: "PlannedRun | None" = None
    labels: dict[str, Any] = field(default_factory=dict)
    defaults: Defaults = field(default_factory=dict)
    files: dict[tuple[str, str], list[str]] = field(default_factory=dict)
    scorings: dict[str, str] = field(default_factory=dict)
    needs_curves: bool = False


@dataclass(frozen=True, eq=False)
class Plan:
    experiment: Experiment
    quick: bool
    axes: list[str]
    points: list[tuple[dict[str, Any], PlannedRun]]
    """The labels and the run of each point of the sweep."""


class _SampleFacts(NamedTuple):
    """What planning needs to know of a dataset's images, which it doesn't keep."""

    digest: str
    layout: str
    """Samples that agree in this suit the same methods."""
    is_degraded: bool
    is_rgb: bool
    has_kernel: bool
    operator: str | None
    stand_in: str | None


class Planner:
    """Plans experiments. `runs` collects their runs, each once, with references before the runs that need them."""

    def __init__(self, resolver: Resolver, max_runs: int = MAX_RUNS) -> None:
        self.runs: dict[str, PlannedRun] = {}
        self._resolver = resolver
        self._max_runs = max_runs
        self._count = 0
        self._memory: dict[tuple[str, str], Any] = {}
        self._finder = DependencyFinder()
        self._latest_input: Degraded | None = None
        forget_samples()  # A user's dataset may read a file that has changed since the last plan.

    def plan(self, experiment: Experiment, quick: bool = False, points: Iterable[Point] | None = None) -> Plan:
        """`points`, if given, take the place of the experiment's sweep."""
        try:
            with watching(files=bool(registry.plugged_in())):  # Own code runs here too, and may keep what it reads.
                return self._plan(experiment, quick, None if points is None else list(points))
        except InputError as error:
            is_named = experiment.path is None or str(experiment.path) in str(error)
            hint = [_PLUG_IN_HINT] * bool(_UNKNOWN_COMPONENT.match(str(error)))
            raise type(error)(*[f"{experiment.name}: "] * (not is_named), *error.args, *hint) from None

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
        overruled: dict[str, None] = {}
        for point in sweep if given is None else given:
            if exclusions.match(_written_labels(point), dict(point.settings)):
                continue  # Before resolving: an excluded combination may well be invalid.
            config = self._resolver.resolve(point.settings, experiment.path and experiment.path.parent)
            labels = _resolved_labels(point, config)
            for key, text in sweep.decimal_suspects.items():
                if isinstance(labels.get(key), float):
                    raise decimal_comma(key, text)
            settled = self._remembered("settled", config["model"], settled_by_model)
            overruled |= dict.fromkeys(group for group in settled if group != "model" and _is_set(point, group))
            labels |= {
                axis: settled[group]["name"]
                for axis, given in point.labels
                if given is None and (group := axis.partition(".")[0]) in settled
            }
            for label, dataset in self._remembered("members", config["dataset"], _members):
                each, named = config | settled | {"dataset": dataset}, labels | _file_label(label, point)
                if not exclusions.match(named, flatten(each) if experiment.exclude else {}):
                    run = self.planned_run(self._for_data(each, point), experiment.name)
                    run.timed |= experiment.timed
                    run.labels = run.labels or named
                    points[run.key, *map(str, named.values())] = named, run
        exclusions.require_known_keys()
        if not points:
            raise InputError("The sweep has no runs left.")
        if given is None:
            self._warn_of_unused([run for _, run in points.values()], overruled)
        axes = list(dict.fromkeys(axis for labels, _ in points.values() for axis in labels))
        return Plan(experiment, quick, axes, list(points.values()))

    def _remembered(self, question: str, subject: Any, answer: Any) -> Any:
        if (token := (question, repr(subject))) not in self._memory:
            self._memory[token] = answer(subject)
        return self._memory[token]

    def _facts(self, config: Config) -> _SampleFacts:
        subject = config["dataset"], config["operator"]["name"] == "none"
        return self._remembered("sample", subject, lambda _: _sample_facts(config))

    def _for_data(self, config: Config, point: Point) -> Config:
        """Measured data get no noise, and bring their operator or kernel. An undescribed noise level is estimated."""
        if not (data := self._facts(config)).is_degraded:
            return config
        if data.operator and config["operator"]["name"] == "none":
            config = config | {"operator": component_value("operator", data.operator)}
        if config["blur"].get("boundary") == "periodic" and not _is_set(point, "blur.boundary"):
            if data.has_kernel:
                config = config | {"blur": config["blur"] | {"boundary": "free"}}
            elif config["operator"]["name"] == "none" and not is_automatic(config["model"]):
                self._remembered("wrapping", (config["dataset"], config["blur"]), lambda _: _doubt_wrapping(config))
        if not _is_set(point, "noise"):
            config = config | {"noise": {"name": "none"}}
        unknowable = config["noise"]["name"] == "none" and config["noise_level"] == "known"
        return config | {"noise_level": "liu"} if unknowable else config

    def planned_run(self, config: Config, experiment: str, is_reference: bool = False) -> PlannedRun:
        """The checked run of a resolved config, with its key."""
        data = self._facts(config)
        checked = [config[key] for key in ("blur", "operator", *METHOD, "leave_out", "score")], config["noise"]["name"]
        self._remembered("check", (checked, data.layout), lambda _: self._check(config))
        reference = None
        if "stop" in chosen_groups(config) and (stop := self._remembered("reference", config["stop"], _reference_stop)):
            accurate = self._resolver.resolve([("solver", "auto"), ("dtype", "float64"), ("curves", [])])
            same = (*RUN_GROUPS, "seed", "noise_level", "leave_out", *["score"] * rule_reads_score(config))
            problem = {key: config[key] for key in same if key != "solver"}
            reference = self.planned_run(accurate | problem | {"stop": stop}, experiment, is_reference=True)
        solving, defaults = self._remembered("origin", list(components(config)), self._origin)
        files = self._files(config)
        if ("model", "path") in files:
            solving = joined(
                [solving, Dependencies(files={path: file_digest(path) for path in files["model", "path"]})]
            )
        kernel = self._remembered("kernel", (config["blur"], data.layout), lambda _: _kernel_digest(config))
        inputs = [solving.digest, data.digest, None if data.has_kernel else kernel, reference and reference.key]
        unread = ("metrics",) if rule_reads_score(config) else ("metrics", "score")
        solve = config_hash({key: config[key] for key in config if key not in unread}, defaults, is_reference)
        metrics, scorings = self._remembered("scoring", (config["metrics"], config["score"]), self._scoring)
        key = (
            f"{config_hash(config, defaults, is_reference)}-{digest([solve, inputs], SOLVE_DIGITS)}{metrics.digest[:8]}"
        )
        if key not in self.runs:
            whole = self._remembered(
                "whole",
                (solving.digest, [*solving.files], metrics.digest, [*metrics.files]),
                lambda _: joined([solving, metrics]),
            )
            run = PlannedRun(key, config, whole, self._finder, data.digest, data.stand_in, experiment)
            run.is_reference, run.reference, run.defaults = is_reference, reference, defaults
            run.files, run.scorings = files, scorings
            self.runs[key] = run
        return self.runs[key]

    def _check(self, config: Config) -> None:
        """Many methods in a row get the same input, so the latest one is kept."""
        old, same = self._latest_input, ("dataset", "blur", "operator", "noise")
        if old is None or any(old.config[group] != config[group] for group in same):
            old = self._latest_input = degrade(config, load_sample(config))
        check_method(replace(old, config=config))

    def _files(self, config: Config) -> dict[tuple[str, str], list[str]]:
        """A model with the field `input_name` reads the file of that name in its folder `path`."""
        subject = [config[group] for group in RUN_GROUPS if group != "dataset"]
        files = dict(self._remembered("files", subject, lambda _: _named_files(config)))
        model = config["model"]
        if (
            model.get("path")
            and not files.get(("model", "path"))
            and hasattr(registry.lookup("model", model["name"]), "input_name")
        ):
            listing = self._remembered("listing", model["path"], _folder_listing)
            files["model", "path"] = listing.get(input_name(config, load_sample(config)), [])
        return files

    def _origin(self, parts: list[tuple[str, Any]]) -> tuple[Dependencies, Defaults]:
        found, defaults = [Dependencies(code=frozenset({check_method.__module__}))], dict(top_defaults())
        for part in parts:
            found.append(self._remembered("dependencies", part, lambda each: self._finder.of_component(*each)))
            defaults |= self._remembered("defaults", part, lambda each: component_defaults(each[0], *each))
        return joined(found), defaults

    def _scoring(self, subject: tuple[list[Any], Config]) -> tuple[Dependencies, dict[str, str]]:
        columns, score = columns_of(subject[0]), subject[1]
        found = {column: self._finder.of_component("metric", node) for column, node in columns.items()}
        hashes = {column: digest([node, score, found[column].digest], 8) for column, node in columns.items()}
        return joined(found.values()), hashes

    def _warn_of_unused(self, runs: Collection[PlannedRun], overruled: Collection[str]) -> None:
        for group in (each for each in overruled if all(each not in chosen_groups(run.config) for run in runs)):
            models = " and ".join(dict.fromkeys(f"model={run.config['model']['name']}" for run in runs))
            warn(f"What is set in the group {group} has no effect, since {models} takes none of it.")
        if any(run.config["score"]["luma"] for run in runs) and not any(self._facts(run.config).is_rgb for run in runs):
            warn("score.luma has no effect on grey images. To score the Y of a colour image, set dataset.colour=true.")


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


def _sample_facts(config: Config) -> _SampleFacts:
    sample = load_sample(config)
    shapes = [None if each is None else each.shape for each in (sample.clean, sample.observed, sample.kernel)]
    return _SampleFacts(
        digest=sample_digest(sample),
        layout=repr([shapes, sample.spacing]),
        is_degraded=sample.observed is not None,
        is_rgb=sample.channel_axis is not None and sample.clean is not None and len(sample.clean) == 3,
        has_kernel=sample.kernel is not None,
        operator=sample.operator["name"] if sample.operator else None,
        stand_in=sample.stand_in,
    )


def _kernel_digest(config: Config) -> str | None:
    """A blur may read its kernel from a file of its own. Single precision hides how machines round a computed one."""
    kernel = blur_kernel(config, load_sample(config))
    return None if kernel is None else digest(np.asarray(kernel, np.float32).tobytes())


def _doubt_wrapping(config: Config) -> None:
    sample = load_sample(config)
    if sample.observed is not None and (kernel := blur_kernel(config, sample)) is not None:
        warn_unless_wrapping(sample.observed, check_kernel(kernel, sample.observed.shape[-sample.axes :]))


def _named_files(config: Config) -> dict[tuple[str, str], list[str]]:
    groups = (group for group in RUN_GROUPS if group != "dataset")
    return {(group, key): [path] for group in groups for key, path in named_files(config[group]).items()}


def _folder_listing(folder: str) -> dict[str, list[str]]:
    """The files in a folder, by their names without endings."""
    found: dict[str, list[str]] = {}
    with suppress(OSError):
        for path in sorted(Path(folder).expanduser().absolute().iterdir()):
            found.setdefault(path.name.partition(".")[0], []).extend([str(path)] * path.is_file())
    return found


def _is_set(point: Point, key: str) -> bool:
    return any(f"{each}.".startswith(f"{key}.") for each, _ in point.settings)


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
            if isinstance(value, list) and part.removeprefix("-").isdecimal():
                value = value[int(part)]
            else:
                value = value.get(part) if isinstance(value, dict) else None
        labels[key] = str(labels[key] or "none").lower() if isinstance(value, dict) else as_label(value)
    return labels
