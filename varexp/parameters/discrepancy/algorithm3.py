"""Bentbib, Bouhamidi and Kreit's rule for one weight."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from varexp.errors import InputError, require_positive
from varexp.models.model import Case
from varexp.operators.projections import norm
from varexp.parameters.discrepancy.principle import Discrepancy, no_weight_to_balance
from varexp.parameters.rule import Rule, Solve, Task, with_curves_of
from varexp.registry import register
from varexp.result import Result, Status


@register("parameters", "algorithm3")
@dataclass(frozen=True)
class Algorithm3(Rule):
    """One weight by the fixed point λ ← λ·‖f − u‖₂ / target (Bentbib, Bouhamidi and Kreit 2018, Algorithm 3).

    λ weights the data term of an image in [0, 255], so α = 1/(255λ). The target `noise` is σ√N. The target `spread`
    is the printed one, ‖f − mean f‖₂. Only a flat image meets it, so λ falls until the tolerance stops it.

    The search ends once λ changes by at most `tol`. By default that is λ/1000, and the paper's 0.05 for `spread`.
    The paper's tables show the λ after the last update, which is the detail `next_lambda255`.

    Attributes:
        target: What ‖f − u‖₂ should reach: the size of the noise, or the spread of f, as the paper prints it.
        lambda0: The first λ.
        tol: The change of λ at which the search ends. By default λ/1000, and 0.05 for the target `spread`.
        max_outer: The most values of λ that are tried.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> result = varexp.restore(sample_image(), model="tv", sigma=0.1, parameters="algorithm3")
        >>> round(result.parameters["alpha"], 2)
        0.12

    Source:
        Bentbib, Bouhamidi and Kreit, Electron. Trans. Numer. Anal. 48 (2018).
    """

    target: Literal["noise", "spread"] = "noise"
    lambda0: float = 100.0
    tol: float | None = None
    max_outer: int = 100

    def __post_init__(self) -> None:
        for name in ("lambda0", "tol", "max_outer"):
            require_positive(f"parameters.{name}", getattr(self, name))

    def declines(self, case: Case) -> str | None:
        denoises = case.traits.fidelity == "l2" and not case.traits.blur and not case.traits.operator
        return no_weight_to_balance(case.model) or (
            None if denoises else "the rule is for denoising with the fidelity 'l2'"
        )

    def choose(self, task: Task, solve: Solve) -> Result:
        residual_ratio = self._residual_ratio(task)
        weights, result = [self.lambda0], None
        ratios: list[float] = []
        status: Status = "max_iter"
        while status == "max_iter" and len(ratios) < self.max_outer:
            weight = weights[-1]
            model = task.model.weighted(1 / (255 * weight))
            result = solve(model, start=result)
            ratios.append(residual_ratio(result))
            # A weight too weak to change a digit of f leaves no residual to go by.
            weights.append(weight * (ratios[-1] or 1e-3))
            if result.status == "diverged":
                status = "diverged"
            elif abs(weights[-1] - weight) <= (self.tol or (0.05 if self.target == "spread" else weight / 1000)):
                status = "converged"
        assert result is not None
        result = with_curves_of(solve(model, watch=True, counted=False), result)
        tried = np.array(weights[:-1])
        return replace(
            result,
            status=result.status if status == "converged" else status,
            parameters=result.parameters | {"lambda255": weights[-2]},
            search={"lambda255": tried, "alpha": 1 / (255 * tried), "residual_ratio": np.array(ratios)},
            details=result.details | {"outer_iterations": len(ratios), "next_lambda255": weights[-1]},
        )

    def _residual_ratio(self, task: Task) -> Callable[[Result], float]:
        """‖f − u‖₂ / target."""
        if self.target == "noise":
            discrepancy = Discrepancy(task)
            return lambda result: math.sqrt((trial := discrepancy.judge(0.0, result)).H / trial.B)
        axes = task.grid.pixel_axes
        if not np.ptp(task.f, axis=axes).any():
            raise InputError("A flat image has no spread for the residual to match. Give a fixed weight.")
        spread = norm(task.f - task.f.mean(axis=axes, keepdims=True))
        return lambda result: norm(task.f - result.image) / spread
