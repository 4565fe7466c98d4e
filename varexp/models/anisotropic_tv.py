"""Total variation along the axes."""

from dataclasses import dataclass

from varexp.functionals.absolute import Absolute
from varexp.functionals.functional import Term
from varexp.models.penalised import Penalised
from varexp.operators.expressions import Variable
from varexp.operators.gradient import gradient
from varexp.registry import register
from varexp.result import Weight


@register("model", "anisotropic_tv")
@dataclass(frozen=True)
class AnisotropicTV(Penalised):
    """Anisotropic TV: D(Au) + α Σ (|D₁u| + |D₂u|). It prefers edges along the axes.

    Attributes:
        alpha: The weight α: a number, or a map. By default it follows the noise level.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), model="anisotropic_tv", alpha=0.08).status
        'converged'

    Source:
        Esedoḡlu and Osher, Comm. Pure Appl. Math. 57 (2004).
    """

    alpha: Weight | None = None

    strength = 0.8

    def regulariser(self, u: Variable) -> list[Term]:
        return [Absolute(self.alpha).of(gradient(u))]
