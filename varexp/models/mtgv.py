"""Morozov total generalised variation."""

from dataclasses import dataclass
from typing import Literal

from varexp.models.constrained import Constrained
from varexp.models.model import Presolve
from varexp.models.problem import Problem
from varexp.models.tgv_problem import ResidualProblem, TgvProblem
from varexp.registry import register
from varexp.result import Array


@register("model", "mtgv")
@dataclass(frozen=True)
class MTGV(Constrained):
    """Morozov TGV: ‖∇u − v‖₁ + α‖Ev‖₁ with ‖u − f‖₂ ≤ σ√N (Komander et al., (9)).

    The form "uw" is the same problem in the variables u and w = ∇u − v, their (15).
    """

    alpha: float = 2.0
    form: Literal["uv", "uw"] = "uv"

    main_weight = "alpha"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_weights("alpha")

    def problem(self, f: Array, presolve: Presolve) -> Problem:
        problem = TgvProblem(data=self._ball(f), alpha1=1.0, alpha0=self.alpha)
        return problem if self.form == "uv" else ResidualProblem(problem)
