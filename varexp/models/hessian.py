"""A penalty on second derivatives."""

from dataclasses import dataclass

from varexp.functionals.functional import Term
from varexp.functionals.lengths import Lengths
from varexp.models.penalised import Penalised
from varexp.operators.expressions import Variable
from varexp.operators.gradient import gradient
from varexp.operators.symmetrised import symmetrised
from varexp.registry import register
from varexp.result import Weight


@register("model", "hessian")
@dataclass(frozen=True)
class HessianPenalty(Penalised):
    """The Hessian's norm: D(Au) + α‖E∇u‖₁ (Lysaker, Lundervold and Tai 2003). It keeps ramps, and softens edges.

    Attributes:
        alpha: The weight α: a number, or a map. By default it follows the noise level.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), model="hessian", alpha=0.05).status
        'converged'

    Source:
        Lysaker, Lundervold and Tai, IEEE Trans. Image Process. 12 (2003).
    """

    alpha: Weight | None = None

    strength = 0.6
    order = 2

    def regulariser(self, u: Variable) -> list[Term]:
        return [Lengths(self.alpha).of(symmetrised(gradient(u)))]
