"""Total variation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from varexp.errors import InputError, require_positive
from varexp.functionals.functional import Term
from varexp.functionals.lengths import Lengths
from varexp.imaging.noise import Noise
from varexp.models.penalised import Penalised
from varexp.operators.expressions import Variable
from varexp.operators.gradient import gradient
from varexp.registry import register
from varexp.result import Array, Weight


@register("model", "tv")
@dataclass(frozen=True)
class TV(Penalised):
    """Total variation: D(Au) + Σ α|∇u| (Rudin, Osher and Fatemi 1992).

    `alpha` is a number or a map. `lambda255` gives the weight as Bentbib, Bouhamidi and Kreit do, on the data
    term of an image in [0, 255]: α = 1/(255λ).

    Attributes:
        alpha: The weight α: a number, or a map. By default it follows the noise level.
        lambda255: In place of `alpha`: the weight λ on the data term of an image in [0, 255].

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), model="tv", alpha=0.1).status
        'converged'

    Source:
        Rudin, Osher and Fatemi, Physica D 60 (1992).
    """

    alpha: Weight | None = None
    lambda255: float | None = None

    def regulariser(self, u: Variable) -> list[Term]:
        return [Lengths(self.alpha).of(gradient(u))]

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("lambda255", self.lambda255)
        if self.alpha is not None and self.lambda255 is not None:
            raise InputError("alpha and lambda255 are the same weight in other units. Give one of them.")

    def with_defaults(self, f: Array, noise: Callable[[], Noise]) -> Self:
        if self.lambda255 is None:
            return super().with_defaults(f, noise)
        return self.weighted(1 / (255 * self.lambda255)).with_defaults(f, noise)

    def weighted(self, weight: Weight) -> Self:
        return replace(self, alpha=weight, lambda255=None)
