"""What Langer's rules share: their fields, their solves, and the log of their search for H = B (see principle.py)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varexp.errors import InputError, require_positive
from varexp.imaging.noise import Gaussian
from varexp.models import default_weights
from varexp.models.model import Case
from varexp.parameters.discrepancy.principle import Discrepancy, WeightTrial, no_weight_to_balance
from varexp.parameters.rule import Rule, Solve, Task, with_curves_of
from varexp.result import Array, Result, Status, Weight

_FIRST_BURST = 12
"""How many iterations a solve makes before H is first looked at."""


@dataclass(frozen=True)
class DiscrepancyRule(Rule):
    """The fields of every rule that looks for H = B.

    Attributes:
        alpha0: The first weight. None is a tenth of the noise's standard deviation for "l2", and 0.01 for "l1". With
            other data terms, operators and grids, it is that share of the model's default weight.
        tol: Stop once |H − B| ≤ tol·B. None is 1e-5 for "l2", and 1e-3 for "l1", whose H moves in small jumps.
        max_outer: The most steps that the search takes.
        inner_tol: A solve ends once H moves by less than this share of |H − B|.
        inner_max_iter: The limit of each solve during the search. The last solve has the caller's limit.
    """

    alpha0: float | None = None
    tol: float | None = None
    max_outer: int = 1000
    inner_tol: float = 0.02
    inner_max_iter: int = 1000

    def __post_init__(self) -> None:
        for name in ("alpha0", "tol", "max_outer", "inner_tol", "inner_max_iter"):
            require_positive(f"parameters.{name}", getattr(self, name))

    def declines(self, case: Case) -> str | None:
        return no_weight_to_balance(case.model)


class SearchLog:
    """The outer iterations of a rule. Iteration 0 is its start."""

    def __init__(self, task: Task) -> None:
        self.discrepancy = Discrepancy(task)
        self._rows: list[dict[str, float]] = []
        self.solves = 0

    @property
    def outer_iterations(self) -> int:
        return len(self._rows) - 1

    def add(self, trial: WeightTrial, power: float) -> None:
        """`power` is that of the step to this trial. The curve `p` holds it where that step began."""
        if self._rows:
            self._rows[-1]["p"] = power
        alpha = float(np.mean(trial.alpha))
        nu = float(np.mean(trial.nu)) * self.discrepancy.unit**self.discrepancy.tau
        row = {"alpha": alpha, "H": trial.H, "B": trial.B, "p": power, "nu": nu}
        self._rows.append({"outer_iteration": len(self._rows), **row, "solves": self.solves})

    def curve(self, name: str) -> Array:
        return np.array([row[name] for row in self._rows])

    def attach(self, trial: WeightTrial, status: Status, reason: str | None = None) -> Result:
        """The trial's result, with this record. A search that went well reports the status of its last solve."""
        details: dict[str, Any] = {"outer_iterations": self.outer_iterations, "solves": self.solves}
        details["discrepancy"] = trial.H / trial.B
        if reason:
            details["reason"] = reason
        return replace(
            trial.result,
            search={name: self.curve(name) for name in self._rows[0]},
            details=trial.result.details | details,
            status=trial.result.status if status == "converged" else status,
        )


class WeightSearch(SearchLog):
    """Tries weights for a rule, each solve warm-started and as accurate as the distance from H = B calls for."""

    def __init__(self, rule: DiscrepancyRule, task: Task, solve: Solve) -> None:
        super().__init__(task)
        self.rule, self._model, self._solve = rule, task.model, solve
        usual, ample = self._weight_scales(task)
        squares = self.discrepancy.tau == 2
        self.alpha0 = rule.alpha0 or usual / (10 if squares else 100)
        self._tol = rule.tol or (1e-5 if squares else 1e-3)
        self.largest, self.smallest = max(ample, self.alpha0), min(1e-9 * usual, self.alpha0)

    def _weight_scales(self, task: Task) -> tuple[float, float]:
        """A weight of the usual size for this noise, and one that is ample to make the image flat."""
        discrepancy, model = self.discrepancy, self.discrepancy.model
        squares = discrepancy.tau == 2
        if model.traits().basic:
            usual = discrepancy.noise_size if squares else 1.0
            usual *= 1.0 if model.kernel is None else abs(float(model.kernel.sum()))
        else:
            noise = Gaussian(discrepancy.noise_size) if squares else task.noise
            usual = default_weights.main_weight(model.with_defaults(task.f, lambda: noise), task.f, lambda: noise)
        # Summing the data term's gradient along each axis gives a dual certificate for the flat image. An operator
        # may add up the data's errors coherently, where it lets those of the noise cancel.
        sums = sum(task.grid.shape) ** model.order * (task.f.size**0.5 if model.measurement else 1)
        return usual, usual * sums * (discrepancy.spread / discrepancy.noise_size if squares else 1)

    def attempt(self, alpha: Weight, start: WeightTrial | None) -> WeightTrial:
        """Solve in bursts of growing length, until one moves H by only a small share of its distance from B.

        The gap is no use here: it bounds the error in H only by its square root, which is far too cautious.
        """
        self.solves += 1
        model, rule = self._model.weighted(alpha), self.rule
        trial, done = start, 0
        while True:
            burst = min(max(done // 2, _FIRST_BURST), rule.inner_max_iter - done)
            result = self._solve(model, start=trial.result if trial else None, tol=0, max_iter=burst)
            previous, trial = trial if done else None, self.discrepancy.judge(alpha, result)
            done += burst
            if result.status != "max_iter" or done >= rule.inner_max_iter:
                return trial
            if previous and abs(trial.H - previous.H) <= rule.inner_tol * max(trial.mismatch, self._tol) * trial.B:
                return trial

    def first_with_residual(self) -> WeightTrial:
        """The first of α₀, 10α₀, 100α₀, … that changes the image at all. "l1" keeps the data below a threshold."""
        trial = self.attempt(self.alpha0, None)
        while self._keeps_data(trial) and trial.alpha < self.largest:
            trial = self.attempt(10 * trial.alpha, trial)
        return trial

    def _keeps_data(self, trial: WeightTrial) -> bool:
        """Whether H = 0, as far as an inexact solve can tell."""
        return (1e-3 if self.discrepancy.tau == 1 else 1e-12) * trial.B >= trial.H

    def scaled(self, trial: WeightTrial, power: float) -> float:
        """α·(B/H)^p, by way of logarithms. Infinity stands for a weight too large to mean anything."""
        if self._keeps_data(trial):
            return 10 * float(trial.alpha)
        logarithm = math.log(trial.alpha) + power * math.log(trial.B / trial.H)
        return math.exp(logarithm) if logarithm < math.log(self.largest) else math.inf

    def reached(self, trial: WeightTrial) -> bool:
        return trial.mismatch <= self._tol

    def require_reachable(self, trial: WeightTrial) -> None:
        """Under an operator or bounds, H may stay above a floor however small the weight. Not every floor is known."""
        if trial.too_smooth and np.max(trial.alpha) <= 10 * self.smallest:
            raise InputError(
                f"No weight can reach this noise level: at α = {np.max(trial.alpha):.1e} the data term is still "
                f"{trial.H / trial.B:.3g} times that of the noise. Give a higher level, "
                "or check the blur, the operator and the bounds."
            )

    def finish(self, trial: WeightTrial, status: Status, reason: str | None = None) -> Result:
        """Solve at the chosen weight to the caller's tolerance."""
        if trial.result.status == "diverged":
            return self.attach(trial, "diverged")
        self.require_reachable(trial)
        model = self._model.weighted(trial.alpha)
        last = with_curves_of(self._solve(model, watch=True, counted=False), self._solve(model, start=trial.result))
        return self.attach(self.discrepancy.judge(trial.alpha, last), status, reason)


def approach(
    search: WeightSearch,
    trial: WeightTrial,
    update: Callable[[WeightTrial, float], Weight],
    power: float,
    divisor: float,
) -> Result:
    """Accept `update(trial, p)` whenever H stays on the side of B where it began, and else divide p by `divisor`."""
    from_above = trial.too_smooth
    resolution = max(1e-10, float(np.finfo(trial.misfit.dtype).eps))
    least_power = 1e-16 * min(power, 1)
    search.add(trial, power)
    while not search.reached(trial) and trial.result.status != "diverged":
        if search.outer_iterations >= search.rule.max_outer:
            return search.finish(trial, "max_iter", "too many outer iterations")
        alpha = update(trial, power)
        if np.max(np.abs(alpha / trial.alpha - 1)) <= resolution or power < least_power:
            return search.finish(trial, "stalled", "the weight stopped moving")
        # An absurd weight is an overshoot, and needs no solve to show it.
        candidate = search.attempt(alpha, trial) if search.smallest <= np.mean(alpha) <= search.largest else None
        if candidate and (candidate.too_smooth == from_above or search.reached(candidate)):
            trial = candidate
            search.add(trial, power)
        else:
            power /= divisor
    return search.finish(trial, "converged")
