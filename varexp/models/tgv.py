"""Total generalised variation."""

from dataclasses import dataclass

from varexp.functionals.functional import Term
from varexp.functionals.lengths import Lengths
from varexp.models.two_orders import TwoOrders
from varexp.operators.expressions import Variable
from varexp.operators.gradient import gradient
from varexp.operators.symmetrised import symmetrised
from varexp.registry import register


@register("model", "tgv")
@dataclass(frozen=True)
class TGV(TwoOrders):
    """Second-order TGV: D(Au) + α₁‖∇u − v‖₁ + α₀‖Ev‖₁ (Bredies, Kunisch and Pock 2010).

    Each weight is a number or a map. α₀ is 2α₁ unless both are given.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), model="tgv", alpha1=0.1).status
        'converged'

    Source:
        Bredies, Kunisch and Pock, SIAM J. Imaging Sci. 3 (2010).
    """

    def regulariser(self, u: Variable) -> list[Term]:
        v = u.grid.vector_field()
        return [Lengths(self.alpha1).of(gradient(u) - v), Lengths(self.alpha0).of(symmetrised(v))]
