"""Morozov total generalised variation."""

from dataclasses import dataclass

from varexp.functionals.lengths import Lengths
from varexp.models.constrained import Constrained, Form
from varexp.models.model import Presolve
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import Array


@register("model", "mtgv")
@dataclass(frozen=True)
class MTGV(Constrained):
    """Morozov TGV: ‖∇u − v‖₁ + α‖Ev‖₁ with ‖u − f‖₂ ≤ σ√N (Komander et al., (9)).

    The form "uw" is the same problem in the variables u and w = ∇u − v, their (15).

    Attributes:
        alpha: The weight α of the second-order term, relative to the first-order one.
        form: The variables to solve for: u and v, or u and w = ∇u − v. The minimum is the same.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), model="mtgv", sigma=0.1).status
        'converged'

    Source:
        Komander, Lorenz and Vestweber, J. Math. Imaging Vis. 61(1), 21–39.
    """

    alpha: float = 2.0
    form: Form = "uv"

    main_weight = "alpha"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_weights("alpha")

    def problem(self, f: Array, presolve: Presolve) -> Problem:
        return self._second_order(f, Lengths(), Lengths(self.alpha), self.form)
