"""Constrained total generalised variation."""

from dataclasses import dataclass
from typing import Literal

from varexp.models.constrained import Constrained
from varexp.models.model import Presolve
from varexp.models.problem import Problem
from varexp.models.tgv_problem import ResidualProblem, TgvProblem
from varexp.models.tv_problem import TvProblem
from varexp.registry import register
from varexp.result import Array, Weight


@register("model", "ctgv")
@dataclass(frozen=True)
class CTGV(Constrained):
    """Constrained TGV: ‖Ev‖₁ with ‖u − f‖₂ ≤ σ√N and ‖∇u − v‖₁ ≤ δ₂ (Komander et al., (11)).

    Unless `delta2` is given, a first stage solves `ctv` and sets δ₂ = c‖∇u‖₁, as in their §2.4.
    """

    c: float = 0.7
    delta2: float | None = None
    form: Literal["uv", "uw"] = "uv"

    main_weight = "c"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_weights("c", "delta2")

    def problem(self, f: Array, presolve: Presolve) -> Problem:
        delta2 = self.delta2
        if delta2 is None:
            first = TvProblem(data=self._ball(f), alpha=1.0)
            delta2 = self.c * first.objective(presolve(first).x)
        # α₁ plays no part in the objective here. It stands for the size of p, from which the steps follow.
        problem = TgvProblem(data=self._ball(f), alpha1=0.5, alpha0=1.0, delta2=delta2)
        return problem if self.form == "uv" else ResidualProblem(problem)

    def weights(self, problem: Problem) -> dict[str, Weight]:
        solved = problem.original if isinstance(problem, ResidualProblem) else problem
        assert isinstance(solved, TgvProblem) and solved.delta2 is not None
        weights = super().weights(problem) | {"delta2": solved.delta2}
        return weights if self.delta2 is None else {name: weights[name] for name in ("sigma", "delta2")}
