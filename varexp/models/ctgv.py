"""Constrained total generalised variation."""

from dataclasses import dataclass

from varexp.functionals.length_budget import LengthBudget
from varexp.functionals.lengths import Lengths
from varexp.models.constrained import Constrained, Form
from varexp.models.model import Presolve
from varexp.problems.composite import Composite
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import Array, Weight


@register("model", "ctgv")
@dataclass(frozen=True)
class CTGV(Constrained):
    """Constrained TGV: ‖Ev‖₁ with ‖u − f‖₂ ≤ σ√N and ‖∇u − v‖₁ ≤ δ₂ (Komander et al., (11)).

    Unless `delta2` is given, a first stage solves `ctv` and sets δ₂ = c‖∇u‖₁, as in their §2.4.

    Attributes:
        c: δ₂ as a share of the total variation of the `ctv` solution.
        delta2: The bound δ₂ itself, in place of `c`.
        form: The variables to solve for: u and v, or u and w = ∇u − v. The minimum is the same.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), model="ctgv", sigma=0.1).status
        'converged'

    Source:
        Komander, Lorenz and Vestweber, J. Math. Imaging Vis. 61(1), 21–39.
    """

    c: float = 0.7
    delta2: float | None = None
    form: Form = "uv"

    main_weight = "c"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_weights("c", "delta2")

    def problem(self, f: Array, presolve: Presolve) -> Problem:
        delta2 = self.delta2
        if delta2 is None:
            first = self._total_variation(f)
            delta2 = self.c * first.objective(presolve(first).x)
        return self._second_order(f, LengthBudget(delta2), Lengths(), self.form)

    def weights(self, problem: Problem) -> dict[str, Weight]:
        budget = problem.regulariser[0].functional if isinstance(problem, Composite) else None
        assert isinstance(budget, LengthBudget)
        weights = super().weights(problem) | {"delta2": budget.budget}
        return weights if self.delta2 is None else {name: weights[name] for name in ("sigma", "delta2")}
