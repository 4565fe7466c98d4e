"""Total variation with a penalty."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from varexp.errors import InputError, require_positive
from varexp.imaging.noise import Noise
from varexp.models.model import Presolve, Traits, fitted
from varexp.models.penalised import Penalised
from varexp.models.tv_problem import TvProblem
from varexp.registry import register
from varexp.result import Array, Weight


@register("model", "tv")
@dataclass(frozen=True)
class TV(Penalised):
    """Total variation: D(u) + Σ α|∇u| (Rudin, Osher and Fatemi 1992).

    `alpha` is a number or a map. `lambda255` gives the weight as Bentbib, Bouhamidi and Kreit do, on the data
    term of an image in [0, 255]: α = 1/(255λ).
    """

    alpha: Weight | None = None
    lambda255: float | None = None

    main_weight = "alpha"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_weights("alpha")
        require_positive("lambda255", self.lambda255)
        if self.alpha is not None and self.lambda255 is not None:
            raise InputError("alpha and lambda255 are the same weight in other units. Give one of them.")

    def traits(self) -> Traits:
        return self._traits("tv", self.alpha)

    def with_defaults(self, f: Array, noise: Callable[[], Noise]) -> Self:
        if self.alpha is not None:
            return self
        return self.weighted(self._default_weight(f, noise) if self.lambda255 is None else 1 / (255 * self.lambda255))

    def weighted(self, weight: Weight) -> Self:
        return replace(self, alpha=weight, lambda255=None)

    def problem(self, f: Array, presolve: Presolve) -> TvProblem:
        return TvProblem(alpha=fitted("alpha", self.alpha, f), **self._data_fit(f))
