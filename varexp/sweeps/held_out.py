"""An experiment with a `tune` section: it finds its values on some data, and reports on other data."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from varexp.errors import InputError, require_choice
from varexp.reports.tables.formats import csv_text
from varexp.runs.config.overrides import normal_key
from varexp.runs.config.yaml_files import fold_keys
from varexp.runs.execution.runner import Runner
from varexp.runs.planning.exclusions import Exclusions
from varexp.runs.planning.experiment import Experiment
from varexp.runs.planning.plan import Plan
from varexp.runs.planning.sweep import Point
from varexp.runs.store.finding import finished_record
from varexp.runs.store.record import as_label
from varexp.sweeps.proposals import Values
from varexp.sweeps.search import (
    NOTHING_TO_SEARCH,
    Goal,
    Tuning,
    carry_out_searches,
    filled,
    intervals_of,
    points_of,
)
from varexp.sweeps.session import Session, runs_of

_PICTURE_KEYS = ("dataset", "dataset.name", "dataset.path", "dataset.clean_path")
"""The keys that say which pictures a run sees. The others, such as `dataset.size`, hold for the training set too."""
_log = logging.getLogger("varexp")


class HeldOut:
    """Points of the sweep that differ only in their image, their seed or an axis under `over` share one search."""

    def __init__(self, session: Session, experiment: Experiment, quick: bool) -> None:
        self._session, self._experiment, self._quick = session, experiment, quick
        exclusions = Exclusions(experiment.exclude)
        self._points = points_of(session, experiment, quick)
        self._wanted = [not exclusions.match(_labels(point, set()), dict(point.settings)) for point in self._points]
        self._searches: dict[int, Tuning] = {}
        """By the index of each point that has something to search."""
        try:
            self._prepare()
        except InputError as error:
            raise InputError(f"{experiment.name}, tune: {str(error).removeprefix(f'{experiment.name}: ')}") from None

    def plan(self) -> Plan:
        """The runs to report. Before the searches have ended, each field is in the middle of its range."""
        points = [filled(point, self._values(index)) for index, point in enumerate(self._points)]
        return self._session.planner.plan(self._experiment, self._quick, points=points)

    def tuned(self, runner: Runner) -> Plan:
        """Carry out the searches, and plan the runs to report."""
        if searches := self._distinct():
            name, title = f"{self._experiment.name}-tuning", f"{self._experiment.title}: the trials"
            trials = Experiment(name, title, timed=self._training.timed, command=self._experiment.command)
            carry_out_searches(self._session, runner, searches, trials, quick=self._quick)
            self._write_values(searches)
        return self.plan()

    def replay(self) -> bool:
        """Follow the searches through the store, computing nothing. False if one of them needs a new run."""
        store = self._session.store
        for search in self._distinct():
            while len(search.trials) < search.goal.trials:
                plan = search.propose()
                if plan and not all(finished_record(store, run) for run in runs_of([plan])):
                    return False
                search.score()
        return True

    def _prepare(self) -> None:
        changes = self._section()
        goal = Goal(**{key: changes.pop(key) for key in ("metric", "trials", "direction") if key in changes})
        over = changes.pop("over", [])
        over = [normal_key(axis) for axis in (over if isinstance(over, list) else [over])]
        for axis in over:
            require_choice("axis under over:", axis, {name for point in self._points for name, _ in point.labels})
        replaced = set(changes) | (set(_PICTURE_KEYS) if "dataset" in changes else set())
        self._require_truths(changes, replaced)
        substitutes = points_of(self._session, Experiment("tune", sweep=changes))
        timed = self._experiment.timed and goal.metric.startswith("seconds")
        self._training = Experiment(f"{self._experiment.name}-tuning", timed=timed, path=self._experiment.path)

        groups: dict[str, list[int]] = defaultdict(list)
        shared = {*_PICTURE_KEYS, "seed", *replaced, *over}
        for index, point in enumerate(self._points):
            if self._wanted[index] and (intervals := intervals_of(point)):
                groups[repr([_labels(point, shared), intervals])].append(index)
        if not groups and not self._quick:
            raise InputError(NOTHING_TO_SEARCH)
        for indices in groups.values():
            members = [_without(self._points[index], replaced) for index in indices]
            training = {
                repr(point := Point(member.settings + other.settings, member.labels + other.labels)): point
                for member in members
                for other in substitutes
            }
            labels = _labels(self._points[indices[0]], shared)
            search = Tuning(self._session, self._training, list(training.values()), goal, labels)
            self._searches |= dict.fromkeys(indices, search)

    def _section(self) -> dict[str, Any]:
        section = fold_keys(self._experiment.tune, "tune")
        smaller = fold_keys(self._experiment.quick, "quick").get("tune", {}) if self._quick else {}
        if not isinstance(smaller, Mapping):
            raise InputError("quick.tune must be a mapping, as in {trials: 3}.")
        return section | fold_keys(dict(smaller), "quick.tune")

    def _require_truths(self, changes: Mapping[str, Any], replaced: set[str]) -> None:
        """Without its clean images, a noisy training set would be taken for clean, and get more noise."""
        has_truths = any(dict(point.settings).get("dataset.clean_path") for point in self._points)
        if has_truths and replaced & set(_PICTURE_KEYS) and "dataset.clean_path" not in changes:
            raise InputError("The sweep sets dataset.clean_path, so tune must set it too: the training set's, or null.")

    def _distinct(self) -> list[Tuning]:
        return list(dict.fromkeys(self._searches.values()))

    def _values(self, index: int) -> Values:
        if (search := self._searches.get(index)) is None:
            return {}
        return search.best.values if len(search.trials) == search.goal.trials else search.middle

    def _write_values(self, searches: Sequence[Tuning]) -> None:
        metric = searches[0].goal.column
        rows = [{**search.labels, **search.best.values, metric: search.best.score} for search in searches]
        columns = [*dict.fromkeys(column for row in rows for column in row if column != metric), metric]
        store = self._session.store
        path = store.out.joinpath(*["quick"] * self._quick, self._experiment.name, "tuned.csv")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise store.unwritable(error) from None
        with store.writing(path) as file:
            file.write(csv_text([columns, *([row.get(column, "") for column in columns] for row in rows)]).encode())
        for search in searches:
            values = " ".join(f"{key}={value!r}" for key, value in search.best.values.items())
            _log.info("Tuned%s: %s, with a mean %s of %.6g.", search.place, values, metric, search.best.score)
        _log.info("Tuned values: %s", path)


def _labels(point: Point, ignored: set[str]) -> dict[str, Any]:
    settings = dict(point.settings)
    labels = {axis: as_label(settings[axis]) if label is None else label for axis, label in point.labels}
    return {axis: label for axis, label in labels.items() if axis not in ignored and axis not in intervals_of(point)}


def _without(point: Point, keys: set[str]) -> Point:
    return Point(*(tuple(pair for pair in part if pair[0] not in keys) for part in (point.settings, point.labels)))
