"""Total variation that is quadratic for small slopes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from varexp.functionals.functional import Term
from varexp.functionals.huber import HuberLengths
from varexp.imaging.noise import Noise
from varexp.models.default_weights import small_slope
from varexp.models.penalised import Penalised
from varexp.operators.expressions import Variable
from varexp.operators.gradient import gradient
from varexp.registry import register
from varexp.result import Array, Weight


@register("model", "huber_tv")
@dataclass(frozen=True)
class HuberTV(Penalised):
    """Huber-TV: D(Au) + α Σ h(|∇u|), with h(t) = t²/(2ε) up to ε and t − ε/2 beyond. It makes fewer stairs than TV.

    Attributes:
        alpha: The weight α: a number, or a map. By default it follows the noise level.
        epsilon: The slope ε up to which the penalty is quadratic. By default it follows the noise level.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), model="huber_tv", alpha=0.1, epsilon=0.02).status
        'converged'

    Source:
        Chambolle and Pock, J. Math. Imaging Vis. 40 (2011), which calls it Huber-ROF.
    """

    alpha: Weight | None = None
    epsilon: float | None = None

    def regulariser(self, u: Variable) -> list[Term]:
        return [HuberLengths(self.alpha, self.epsilon).of(gradient(u))]

    def with_defaults(self, f: Array, noise: Callable[[], Noise]) -> Self:
        model = super().with_defaults(f, noise)
        return model if self.epsilon is not None else replace(model, epsilon=small_slope(self, f, noise))
