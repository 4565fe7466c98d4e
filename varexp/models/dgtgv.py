"""Denoised-gradient total generalised variation."""

from dataclasses import dataclass

from varexp.models.constrained import Constrained
from varexp.models.gradient_problem import GradientProblem
from varexp.models.model import Presolve
from varexp.models.tv_problem import TvProblem
from varexp.registry import register
from varexp.result import Array


@register("model", "dgtgv")
@dataclass(frozen=True)
class DGTGV(Constrained):
    """Two stages: smooth the gradient with a penalty, then `ctv` towards it (Komander et al., (6) and (5)).

    The first stage is min ‖∇f − v‖₁ + α‖Ev‖₁.
    """

    alpha: float = 1.0

    main_weight = "alpha"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_weights("alpha")

    def problem(self, f: Array, presolve: Presolve) -> TvProblem:
        slope = presolve(GradientProblem(observed=f, alpha=self.alpha)).x
        return TvProblem(data=self._ball(f), alpha=1.0, target=slope)
