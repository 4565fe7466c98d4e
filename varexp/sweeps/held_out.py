"""An experiment with a `tune` section: it finds its values on some data, and reports on other data."""

import dataclasses
import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from varexp.errors import InputError, require_choice
from varexp.messages import plural
from varexp.reports.tables.formats import csv_text
from varexp.runs.config.overrides import normal_key
from varexp.runs.config.values import as_label
from varexp.runs.config.yaml_files import fold_keys
from varexp.runs.planner import Plan
from varexp.runs.planning.experiment import Experiment
from varexp.runs.planning.sweep import Exclusions, Point
from varexp.runs.runner import Runner
from varexp.runs.store.finding import finished_record
from varexp.sweeps.proposals import Values
from varexp.sweeps.search import (
    NOTHING_TO_SEARCH,
    FieldSearch,
    Goal,
    carry_out_searches,
    filled,
    intervals_of,
    points_of,
    require_room,
    trials_plan,
)
from varexp.sweeps.session import Session, runs_of

_PICTURE_KEYS = ("dataset", "dataset.name", "dataset.image", "dataset.path", "dataset.clean_path")
"""The keys that say which pictures a run sees. The others, such as `dataset.size`, hold for the training set too."""
_log = logging.getLogger("varexp")


class HeldOut:
    """Points of the sweep that differ only in their image, their seed or an axis under `over` share one search."""

    def __init__(self, session: Session, experiment: Experiment, quick: bool) -> None:
        self._session, self._experiment, self._quick = session, experiment, quick
        exclusions = Exclusions(experiment.exclude)
        self._points = points_of(session, experiment, quick)
        self._wanted = [not exclusions.match(_labels(point, set()), dict(point.settings)) for point in self._points]
        self._searches: dict[int, FieldSearch] = {}
        """By the index of each point that has something to search."""
        name, title = f"{experiment.name}-tuning", f"{experiment.title}: the trials"
        self._trials = Experiment(name, title, command=experiment.command)
        try:
            self._prepare()
        except InputError as error:
            first, *rest = error.args
            first = first.removeprefix(f"{experiment.name}: ") if isinstance(first, str) else first
            raise InputError(f"{experiment.name}, tune: ", first, *rest) from None

    def plan(self) -> Plan:
        """The runs to report. Before the searches have ended, each field is in the middle of its range."""
        points = [filled(point, self._values(index)) for index, point in enumerate(self._points)]
        plan = self._session.planner.plan(self._experiment, self._quick, points=points)
        return dataclasses.replace(plan, experiment=dataclasses.replace(self._experiment, tuned=self._found(plan)))

    def search(self, runner: Runner) -> None:
        if searches := self._distinct():
            carry_out_searches(self._session, runner, searches, self._trials, quick=self._quick)
            self._write_values(searches)

    def trials(self) -> Plan:
        """The runs of the trials so far."""
        return trials_plan(self._distinct(), self._trials, quick=self._quick)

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
        self._trials = dataclasses.replace(self._trials, timed=timed, path=self._experiment.path)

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
            search = FieldSearch(self._session, self._trials, list(training.values()), goal, labels)
            self._searches |= dict.fromkeys(indices, search)
        require_room(self._session, self._distinct())
        data = " ".join(f"{key}={as_label(value)}" for key, value in changes.items())
        self._note = (
            f"The best of {plural(goal.trials, 'trial')}, by the mean {goal.column}{f' with {data}' * bool(data)}."
        )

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

    def _distinct(self) -> list[FieldSearch]:
        return list(dict.fromkeys(self._searches.values()))

    def _values(self, index: int) -> Values:
        if (search := self._searches.get(index)) is None:
            return {}
        return search.best.values if len(search.trials) == search.goal.trials else search.middle

    def _found(self, plan: Plan) -> dict[str, Any]:
        """What the table of tuned values shows, once the searches have ended."""
        searches = self._distinct()
        if not searches or any(len(search.trials) < search.goal.trials for search in searches):
            return {}
        rows = []
        for search in searches:
            edges, unsettled, best = search.fields_at_edge, search.open_fields, search.best
            marks = {key: "e" * (key in edges) + "c" * (key in unsettled) for key in best.values}
            rows.append({"labels": search.labels, "values": best.values, "score": best.score, "marks": marks})
        note, metric = self._note, searches[0].goal.column
        training = {run.pixels for search in searches for _, run in search.first_plan.points}
        if metric != "left_out_error" and (shared := training & {run.pixels for _, run in plan.points}):
            note += f" The results are also measured on {len(shared)} of its images, which flatters them."
        return {"metric": metric, "note": note, "searches": rows}

    def _write_values(self, searches: Sequence[FieldSearch]) -> None:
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
        _log.info("Tuned values: %s", path)


def _labels(point: Point, ignored: set[str]) -> dict[str, Any]:
    settings = dict(point.settings)
    labels = {axis: as_label(settings[axis]) if label is None else label for axis, label in point.labels}
    return {axis: label for axis, label in labels.items() if axis not in ignored and axis not in intervals_of(point)}


def _without(point: Point, keys: set[str]) -> Point:
    return Point(*(tuple(pair for pair in part if pair[0] not in keys) for part in (point.settings, point.labels)))
