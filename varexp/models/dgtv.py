"""Denoised-gradient total variation."""

from dataclasses import dataclass

from varexp.functionals.length_budget import LengthBudget
from varexp.functionals.lengths import Lengths
from varexp.models.constrained import Constrained
from varexp.models.model import Presolve
from varexp.operators.projections import magnitude, total
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import Array


@register("model", "dgtv")
@dataclass(frozen=True)
class DGTV(Constrained):
    """Two stages: smooth the gradient under a constraint, then `ctv` towards it (Komander et al., (4) and (5)).

    The first stage is min ‖Ev‖₁ with ‖∇f − v‖₁ ≤ c‖∇f‖₁. From c = 1 on, v is 0.

    Attributes:
        c: How far v may be from ∇f, as a share of ‖∇f‖₁. A larger one smooths the gradient more.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), model="dgtv", sigma=0.1).status
        'converged'

    Source:
        Komander, Lorenz and Vestweber, J. Math. Imaging Vis. 61(1), 21–39.
    """

    c: float = 0.99

    main_weight = "c"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_weights("c")

    def problem(self, f: Array, presolve: Presolve) -> Problem:
        def budget(slope: Array) -> LengthBudget:
            return LengthBudget(self.c * total(magnitude(slope, self.grid_for(f))))

        first = self._denoised_gradient(f, budget, Lengths())
        return self._total_variation(f, first.feasible(presolve(first).x))
