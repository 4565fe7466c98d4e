"""A search for the values of numeric fields that give the best mean of a metric. Each trial is an ordinary sweep.

Nothing of the search itself is stored. The same results lead to the same proposals, and a search that is started
again walks through its stored runs until it comes to a new one.
"""

import dataclasses
import logging
import math
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from varexp import registry
from varexp.errors import InputError, require_choice, unknown
from varexp.messages import Meter
from varexp.reports.ranking import WHO_CAN_WIN, standing
from varexp.runs.config.components import columns_of
from varexp.runs.config.overrides import Interval, parse_override
from varexp.runs.config.values import Config, flatten
from varexp.runs.execution.scoring import metrics_of
from varexp.runs.planner import Plan
from varexp.runs.planning.experiment import Experiment
from varexp.runs.planning.sweep import Point, Sweep
from varexp.runs.runner import Runner
from varexp.runs.store.frame import sweep_frame
from varexp.runs.store.results import plan_results, save_plan
from varexp.sweeps.proposals import Proposer, Values, value_at
from varexp.sweeps.session import Session, runs_of

NOTHING_TO_SEARCH = "There is nothing to search. Give a field a range, as in 'model.alpha=interval(0.01,0.3)'."
_COSTS = ("seconds", "iterations", "gap", "objective", "left_out_error")
_MOST_TRIALS = 100_000
_EDGE = 0.02  # The share of an interval, at either end, in which a best value may well lie beyond it.
_log = logging.getLogger("varexp")


@dataclass(frozen=True)
class Goal:
    """The best mean of the column `metric` that `trials` attempts can find."""

    metric: str = "psnr"
    trials: int = 40
    direction: Literal["max", "min"] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.metric, str):
            raise InputError(f"metric must be the name of a metric, such as psnr, and not {self.metric!r}.")
        if isinstance(self.trials, bool) or not hasattr(self.trials, "__index__") or self.trials < 1:
            raise InputError(f"trials must be a whole number of at least 1, not {self.trials!r}.")
        if self.trials > _MOST_TRIALS:
            raise InputError(
                f"trials must be at most {_MOST_TRIALS:,}, not {self.trials:,}. A search rarely needs 100."
            )
        if self.direction is not None:
            require_choice("direction", self.direction, ("max", "min"))

    @property
    def flags(self) -> list[tuple[str, str]]:
        return [("--metric", self.metric), *([("--direction", self.direction)] if self.direction else [])]

    @property
    def column(self) -> str:
        """`metric` in the letter case under which it was registered."""
        return next((name for name in registry.names("metric") if name.lower() == self.metric.lower()), self.metric)

    @property
    def is_registered(self) -> bool:
        return self.column in registry.names("metric")

    def sign(self, config: Config) -> int:
        """1 if more is better, and −1 if less is. `config` is that of a run which measures the metric."""
        if self.direction:
            return 1 if self.direction == "max" else -1
        if metric := metrics_of(config).get(self.column):
            return _sign_of(self.column, metric)
        if self.metric in _COSTS or self.metric.startswith(("seconds_to_", "iterations_to_")):
            return -1
        error = unknown("metric", self.metric, (*registry.names("metric"), *_COSTS))
        raise InputError(f"{error} For another column, give its direction: max or min.")


def _sign_of(name: str, metric: Any) -> int:
    """A metric may declare `higher_is_better`. Otherwise it shows its direction by how it rates more noise."""
    if (declared := getattr(metric, "higher_is_better", None)) is not None:
        return 1 if declared else -1
    clean = np.add.outer(*[np.linspace(0.1, 0.4, 32)] * 2)
    noise = np.random.default_rng(0).standard_normal(clean.shape)
    try:
        gain = float(metric(clean + 0.01 * noise, clean)) - float(metric(clean + 0.1 * noise, clean))
    except Exception:  # It may be made for the user's own images alone.
        gain = 0
    if not abs(gain) > 0:
        raise InputError(f"Is a high {name} better, or a low one? Give its direction: max or min.")
    return 1 if gain > 0 else -1


class ScoredTrial(NamedTuple):
    values: Values
    plan: Plan | None
    """None if a component refused the values."""
    score: float
    """The mean of the metric. NaN if a run failed, has no such value, or may not win."""


class FieldSearch:
    """Looks for the values that suit all `points` best. `labels` tell it from the other searches of an experiment."""

    def __init__(
        self,
        session: Session,
        experiment: Experiment,
        points: Sequence[Point],
        goal: Goal,
        labels: Mapping[str, Any] | None = None,
    ) -> None:
        self.goal, self.labels = goal, dict(labels or {})
        self.trials: list[ScoredTrial] = []
        self._unfinished: set[str] = set()
        """The statuses that have kept trials from winning."""
        self._session, self._experiment = session, experiment
        self.intervals = _common_intervals(points)
        self.intervals = {key: self._typed(points[0], key) for key in self.intervals}
        self.middle = _middle(self.intervals)
        self._points = list(map(self._measuring, points))
        self._sign = goal.sign(self._resolved(self._points[0], self.middle))
        self.first_plan = self._plan(self.middle)
        if goal.metric == "left_out_error" and not all(run.config["leave_out"] for _, run in self.first_plan.points):
            raise InputError("left_out_error needs data that are left out. Add leave_out=0.1.")
        for key, interval in self.intervals.items():  # A range that reaches into forbidden values is a mistake.
            for share in (0.002, 0.998):
                self._resolved(points[0], self.middle | {key: value_at(interval, share)})
        self._proposer = Proposer(self.intervals)

    def propose(self) -> Plan | None:
        """The runs of the next trial. Once they are stored, `score` must follow."""
        values = self._proposer.ask()
        try:
            plan = self._plan(values)
        except InputError as error:  # Values that are allowed one by one need not be so together.
            _log.warning("Trial %d is left out: %s", len(self.trials) + 1, error)
            plan = None
        self._proposed = ScoredTrial(values, plan, math.nan)
        return plan

    def score(self) -> None:
        plan = self._proposed.plan
        self.trials.append(trial := self._proposed._replace(score=self._mean(plan) if plan else math.nan))
        self._proposer.tell(self._sign * trial.score)

    @property
    def best(self) -> ScoredTrial:
        if not (scored := [trial for trial in self.trials if not math.isnan(trial.score)]):
            if self._unfinished:
                ends = ", ".join(sorted(self._unfinished))
                raise InputError(
                    f"No trial{self.place} can win, since each has a run that failed or ended as {ends}. {WHO_CAN_WIN} "
                    "Choose other ranges, or another stop.max_iter or stop.tol."
                )
            raise InputError(
                f"No trial{self.place} has a value of {self.goal.column} for each of its runs. "
                "If runs failed, `varexp status --tracebacks` shows why."
            )
        return max(scored, key=lambda trial: self._sign * trial.score)

    @property
    def place(self) -> str:
        return " for " + " ".join(f"{axis}={label}" for axis, label in self.labels.items()) if self.labels else ""

    @property
    def open_fields(self) -> list[str]:
        return self._proposer.open_fields()

    @property
    def fields_at_edge(self) -> list[str]:
        ends = {key: (value_at(each, _EDGE), value_at(each, 1 - _EDGE)) for key, each in self.intervals.items()}
        return [key for key, value in self.best.values.items() if not ends[key][0] < value < ends[key][1]]

    def note_edges(self) -> None:
        for key in self.fields_at_edge:
            text = "The best %s%s, %g, lies at an end of its range from %g to %g. A wider range may do better."
            _log.warning(
                text, key, self.place, self.best.values[key], self.intervals[key].low, self.intervals[key].high
            )

    def _plan(self, values: Values) -> Plan:
        return self._session.planner.plan(self._experiment, points=[filled(point, values) for point in self._points])

    def _mean(self, plan: Plan) -> float:
        outcomes = plan_results(self._session.store, plan).cells
        if any(outcome.state != "done" for outcome in outcomes):
            return math.nan
        rows = {row["key"]: row for row in (outcome.row() for outcome in outcomes)}.values()
        if self.goal.is_registered and any(self.goal.column not in row for row in rows):
            raise InputError(
                f"{self.goal.column} needs clean images. "
                "Set dataset.clean_path, or search for left_out_error with leave_out=0.1."
            )
        if not standing(rows, [self.goal.column]):
            self._unfinished |= {row["status"] for row in rows} - {"converged"}
            return math.nan
        numbers = [row.get(self.goal.column) for row in rows]
        return fmean(number if isinstance(number, int | float) else math.nan for number in numbers)

    def _resolved(self, point: Point, values: Values) -> dict[str, Any]:
        beside = self._experiment.path and self._experiment.path.parent
        return self._session.resolver.resolve(filled(point, values).settings, beside)

    def _typed(self, point: Point, key: str) -> Interval:
        """A field that takes whole numbers is searched in whole numbers, also without `int(…)`."""
        interval = self.intervals[key]
        if interval.high - interval.low < 1:
            return interval
        # The probe must be valid whichever fields take only whole numbers.
        wide = [name for name, each in self.intervals.items() if each.high - each.low >= 1]
        whole = {name: dataclasses.replace(self.intervals[name], integer=True) for name in wide}
        for probed in ({key: whole[key]}, whole):
            with suppress(InputError):
                taken = flatten(self._resolved(point, _middle(self.intervals | probed))).get(key)
                return whole[key] if isinstance(taken, int) else interval
        return interval

    def _measuring(self, point: Point) -> Point:
        """`point`, with the goal's metric among those that are measured."""
        measured = self._resolved(point, self.middle)["metrics"]
        if not self.goal.is_registered or self.goal.column in columns_of(measured):
            return point
        return point._replace(settings=(*point.settings, ("metrics", [*measured, self.goal.column])))


def carry_out_searches(
    session: Session, runner: Runner, searches: Sequence[FieldSearch], experiment: Experiment, *, quick: bool = False
) -> None:
    """The searches go in step, so that workers share the runs of all. Their trials are stored as `experiment`."""
    rounds = searches[0].goal.trials
    keys = ", ".join(dict.fromkeys(key for search in searches for key in search.intervals))
    _log.info("Searching %s in %d trials%s.", keys, rounds, f", {len(searches)} times" * (len(searches) > 1))
    meter = Meter(rounds, "trials")
    try:
        with meter.showing():
            for _ in range(rounds):
                plans = [plan for search in searches if (plan := search.propose())]
                runner.execute(runs_of(plans), Meter(0))
                for search in searches:
                    search.score()
                meter.advance()
    finally:
        if (plan := trials_plan(searches, experiment, quick=quick)).points:
            save_plan(session.store, plan)
    for search in searches:
        search.note_edges()
    if unfinished := [search for search in searches if search.open_fields]:
        which = f"{len(unfinished)} of {len(searches)} searches" if len(searches) > 1 else "The search"
        found = "; ".join(
            " ".join(f"{key}={each.best.values[key]:g}" for key in each.open_fields) + each.place
            for each in unfinished[:3]
        )
        text = "%s ended before closing in. After %d trials, values near %s%s are untried. More may do better."
        _log.warning(text, which, rounds, found, "; …" * (len(unfinished) > 3))


def trials_plan(searches: Sequence[FieldSearch], experiment: Experiment, *, quick: bool = False) -> Plan:
    """All trials as one sweep with the axis `trial`, which tables, `load_runs` and MLflow show like any other."""
    points = [
        ({**search.labels, "trial": number, **trial.values, **labels}, run)
        for search in searches
        for number, trial in enumerate(search.trials, 1)
        for labels, run in (trial.plan.points if trial.plan else ())
    ]
    axes = list(dict.fromkeys(axis for labels, _ in points for axis in labels))
    searched = list(dict.fromkeys(key for search in searches for key in search.intervals))
    rows = [*dict.fromkeys(axis for search in searches for axis in search.labels), "trial", *searched]
    metric = searches[0].goal.column
    averaged = [axis for axis in axes if axis not in (*rows, "seed")]
    outputs: list[dict[str, Any]] = [
        {"kind": "table", "rows": rows, "over": averaged, "value": metric, "spread": "seeds"}
    ]
    for key, interval in searches[0].intervals.items() if len(searches) == 1 else ():
        others = [axis for axis in axes if axis not in (key, "seed")]
        x = {"value": key, "log": interval.log}
        outputs.append(
            {"kind": "plot", "name": key, "x": x, "y": metric, "over": others, "style": "points", "spread": "seeds"}
        )
    return Plan(dataclasses.replace(experiment, outputs=outputs, path=None), quick, axes, points)


def require_room(session: Session, searches: Sequence[FieldSearch]) -> None:
    """Refuse searches that would only reach the limit of runs after hours."""
    count = sum(search.goal.trials * len(search.first_plan.points) for search in searches)
    if count > session.options.max_runs:
        raise InputError(
            f"{searches[0].goal.trials:,} trials make {count:,} runs, and the limit is {session.options.max_runs:,}. "
            f"Take fewer trials, or lift it with --max-runs {count}."
        )


def points_of(session: Session, experiment: Experiment, quick: bool = False) -> list[Point]:
    sweep = Sweep(experiment, quick, session.resolver.library.options)
    if sweep.count > session.options.max_runs:
        raise InputError(f"The sweep has {sweep.count:,} runs. Lift the limit with --max-runs {sweep.count}.")
    return list(sweep)


def intervals_of(point: Point) -> dict[str, Interval]:
    return {key: value for key, value in dict(point.settings).items() if isinstance(value, Interval)}


def filled(point: Point, values: Mapping[str, float]) -> Point:
    """`point` with numbers in place of its intervals. An interval that a later setting replaces is dropped."""
    settings = [(key, values.get(key) if isinstance(value, Interval) else value) for key, value in point.settings]
    return point._replace(settings=tuple(settings))


def _common_intervals(points: Sequence[Point]) -> dict[str, Interval]:
    intervals = {key: interval for point in points for key, interval in intervals_of(point).items()}
    if not intervals:
        raise InputError(NOTHING_TO_SEARCH)
    return intervals


def _middle(intervals: Mapping[str, Interval]) -> Values:
    return {key: value_at(interval, 0.5) for key, interval in intervals.items()}


@dataclass(frozen=True, eq=False)
class Best:
    """The best trial of a search, as `varexp.tune` returns it.

    Attributes:
        overrides: Arguments for `varexp.run`: the search's fixed overrides, and then the values that were found. The
            images, the seed, `leave_out` and whatever was swept are left out, so
            `varexp.run("dataset=test/", *best.overrides)` runs the tuned method on all of some other data.
        values: The value of each searched field, such as `{"model.alpha": 0.083}`.
        metric: The column whose mean was searched for.
        score: Its mean over the runs of the best trial.
        trials: A DataFrame with a row for each trial: its number, its values and its mean. The mean is NaN if the
            trial can't win, as when a run failed or diverged.
        runs: A DataFrame of the runs of the best trial, as `varexp.run` would return them.
        closed_in: Whether values close to the best ones were tried. If not, more trials would probably do better.
    """

    overrides: list[str]
    values: dict[str, float]
    metric: str
    score: float
    trials: pd.DataFrame = field(repr=False)
    runs: pd.DataFrame = field(repr=False)
    closed_in: bool = True

    def __str__(self) -> str:
        return f"The best mean {self.metric} is {self.score:.6g}, with: {shlex.join(self.overrides)}"


def best_of(session: Session, search: FieldSearch, overrides: Sequence[str]) -> Best:
    best, metric = search.best, search.goal.column
    assert best.plan is not None
    last = {(override := parse_override(text)).key: (text, override.swept) for text in overrides}
    fixed = [
        text
        for key, (text, swept) in last.items()
        if not swept and key not in best.values and key.partition(".")[0] not in ("dataset", "seed", "leave_out")
    ]
    trials = [{"trial": number, **each.values, metric: each.score} for number, each in enumerate(search.trials, 1)]
    return Best(
        overrides=[*fixed, *(f"{key}={value!r}" for key, value in best.values.items())],
        values=dict(best.values),
        metric=metric,
        score=best.score,
        trials=pd.DataFrame(trials),
        runs=sweep_frame(session.store, [plan_results(session.store, best.plan)]),
        closed_in=not search.open_fields,
    )
