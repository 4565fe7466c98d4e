"""Denoised-gradient total variation."""

from dataclasses import dataclass

from varexp.models.constrained import Constrained
from varexp.models.gradient_problem import GradientProblem
from varexp.models.model import Presolve
from varexp.models.tv_problem import TvProblem
from varexp.operators.backend import COMPILED
from varexp.operators.projections import magnitude, total
from varexp.registry import register
from varexp.result import Array


@register("model", "dgtv")
@dataclass(frozen=True)
class DGTV(Constrained):
    """Two stages: smooth the gradient under a constraint, then `ctv` towards it (Komander et al., (4) and (5)).

    The first stage is min ‖Ev‖₁ with ‖∇f − v‖₁ ≤ c‖∇f‖₁. From c = 1 on, v is 0.
    """

    c: float = 0.99

    main_weight = "c"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_weights("c")

    def problem(self, f: Array, presolve: Presolve) -> TvProblem:
        first = GradientProblem(observed=f, delta2=self.c * total(magnitude(COMPILED.gradient(f))))
        return TvProblem(data=self._ball(f), alpha=1.0, target=first.feasible(presolve(first).x))
