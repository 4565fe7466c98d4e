"""Infimal convolution of total variation of first and second order."""

from dataclasses import dataclass

from varexp.functionals.functional import Term
from varexp.functionals.lengths import Lengths
from varexp.models.two_orders import TwoOrders
from varexp.operators.expressions import Variable
from varexp.operators.gradient import gradient
from varexp.operators.symmetrised import symmetrised
from varexp.registry import register


@register("model", "ictv")
@dataclass(frozen=True)
class ICTV(TwoOrders):
    """Infimal-convolution TV: D(Au) + α₁‖∇(u − w)‖₁ + α₀‖E∇w‖₁ (Chambolle and Lions 1997).

    The image is split into a part w with few kinks and a part u − w with few jumps.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), model="ictv", alpha1=0.1).status
        'converged'

    Source:
        Chambolle and Lions, Numer. Math. 76 (1997).
    """

    def regulariser(self, u: Variable) -> list[Term]:
        w = u.grid.scalar_field()
        return [Lengths(self.alpha1).of(gradient(u - w)), Lengths(self.alpha0).of(symmetrised(gradient(w)))]
