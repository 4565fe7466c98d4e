"""Denoised-gradient total generalised variation."""

from dataclasses import dataclass

from varexp.functionals.lengths import Lengths
from varexp.models.constrained import Constrained
from varexp.models.model import Presolve
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import Array


@register("model", "dgtgv")
@dataclass(frozen=True)
class DGTGV(Constrained):
    """Two stages: smooth the gradient with a penalty, then `ctv` towards it (Komander et al., (6) and (5)).

    The first stage is min ‖∇f − v‖₁ + α‖Ev‖₁.

    Attributes:
        alpha: The weight α of ‖Ev‖₁ in the first stage. A larger one smooths the gradient more.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), model="dgtgv", sigma=0.1).status
        'converged'

    Source:
        Komander, Lorenz and Vestweber, J. Math. Imaging Vis. 61(1), 21–39.
    """

    alpha: float = 1.0

    main_weight = "alpha"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_weights("alpha")

    def problem(self, f: Array, presolve: Presolve) -> Problem:
        first = self._denoised_gradient(f, lambda _: Lengths(), Lengths(self.alpha))
        return self._total_variation(f, presolve(first).x)
