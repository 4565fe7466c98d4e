"""Which values a search tries next. They depend on nothing but the ranges and the scores so far."""

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from varexp.errors import InputError
from varexp.runs.config.overrides import Interval

Values = dict[str, float]

_STEPS = [2.0**-power for power in range(3, 11)]
"""The steps from the best values to their neighbours, as shares of each range."""
_CLOSE = 1 / 16
"""A search has closed in once it has tried the neighbours at this step, half the spacing of its first round."""


class Proposer:
    """Covers the ranges evenly, then follows Optuna's TPE, and then also tries the neighbours of the best values.

    Random starts leave gaps, and TPE alone finds the right region but is slow to close in on its peak.
    """

    def __init__(self, intervals: Mapping[str, Interval]) -> None:
        self._intervals = intervals
        self._tried: list[tuple[float, Values]] = []
        from scipy.stats import qmc  # It takes a second, which every sweep would pay.

        starts = qmc.Sobol(len(intervals), scramble=False).random_base2(3 if len(intervals) < 3 else 4)[1:].tolist()
        self._exploring_trials = len(starts) + 5
        with _optuna() as optuna:
            sampler = optuna.samplers.TPESampler(seed=0, multivariate=True, n_startup_trials=len(starts))
            self._study = optuna.create_study(direction="maximize", sampler=sampler)
            for shares in starts:
                self._study.enqueue_trial(dict(zip(intervals, map(value_at, intervals.values(), shares), strict=True)))

    def ask(self) -> Values:
        count = len(self._tried)
        with _optuna():
            # Every fourth trial stays with TPE, which may yet find a better region.
            if count >= self._exploring_trials and count % 4:
                for _, neighbour in itertools.islice(self._untried_neighbours(_STEPS), 1):
                    self._study.enqueue_trial(neighbour)
            self._trial = self._study.ask()
            self._values = {key: _suggested(self._trial, key, each) for key, each in self._intervals.items()}
        return self._values

    def tell(self, merit: float) -> None:
        """How good the last values were: the more, the better. A failure, NaN, counts as the worst."""
        merit = -math.inf if math.isnan(merit) else merit
        self._tried.append((merit, self._values))
        with _optuna():
            self._study.tell(self._trial, merit)

    def open_fields(self) -> list[str]:
        """The fields along which no trial has come near the best values, so that these are only a first guess."""
        steps = [step for step in _STEPS if step >= _CLOSE]
        return list(dict.fromkeys(key for key, _ in self._untried_neighbours(steps)))

    def _untried_neighbours(self, steps: Sequence[float]) -> Iterator[tuple[str, Values]]:
        """Where a step from the best values along one field leads away from all earlier trials, longest step first."""
        _, best = max(self._tried, key=lambda each: each[0])
        for step, (key, interval), sign in itertools.product(steps, self._intervals.items(), (-1, 1)):
            neighbour = best | {key: value_at(interval, _share_of(interval, best[key]) + sign * step)}
            if all(self._distance(neighbour, values) > step / 2 for _, values in self._tried):
                yield key, neighbour

    def _distance(self, one: Values, other: Values) -> float:
        return max(
            abs(_share_of(each, one[key]) - _share_of(each, other[key])) for key, each in self._intervals.items()
        )


def value_at(interval: Interval, share: float) -> float:
    """The value that lies `share` of the way through the interval, on its own scale."""
    low, high = interval.low, interval.high
    return _rounded(low * (high / low) ** share if interval.log else low + share * (high - low), interval)


def _share_of(interval: Interval, value: float) -> float:
    low, high = interval.low, interval.high
    return math.log(value / low) / math.log(high / low) if interval.log else (value - low) / (high - low)


def _rounded(value: float, interval: Interval) -> float:
    """To about a thousandth of the range, which keeps the numbers short enough to print and to type."""
    if interval.integer:
        return min(max(round(value), math.ceil(interval.low)), math.floor(interval.high))
    scale = min(interval.high - interval.low, value if interval.log else math.inf)
    return min(max(round(value, 3 - math.floor(math.log10(scale))), interval.low), interval.high)


def _suggested(trial: Any, key: str, interval: Interval) -> float:
    if interval.integer:
        return int(trial.suggest_int(key, math.ceil(interval.low), math.floor(interval.high), log=interval.log))
    return _rounded(trial.suggest_float(key, interval.low, interval.high, log=interval.log), interval)


@contextmanager
def _optuna() -> Iterator[ModuleType]:
    """Optuna, kept from announcing each study, its experimental features and the widgets that it would like."""
    with warnings.catch_warnings(action="ignore"):
        try:
            import optuna
        except ImportError:
            raise InputError("A search needs Optuna. Install it with: pip install 'varexp[tune]'") from None
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        try:
            yield optuna
        finally:
            optuna.logging.set_verbosity(verbosity)
