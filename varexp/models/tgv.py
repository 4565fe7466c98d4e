"""Total generalised variation with a penalty."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from varexp.imaging.noise import Noise
from varexp.models.model import Presolve, Traits, fitted
from varexp.models.penalised import Penalised
from varexp.models.problem import typical
from varexp.models.tgv_problem import TgvProblem
from varexp.registry import register
from varexp.result import Array, Weight


@register("model", "tgv")
@dataclass(frozen=True)
class TGV(Penalised):
    """Second-order TGV: D(u) + α₁‖∇u − v‖₁ + α₀‖Ev‖₁ (Bredies, Kunisch and Pock 2010).

    Each weight is a number or a map. α₀ is 2α₁ unless both are given.
    """

    alpha1: Weight | None = None
    alpha0: Weight | None = None

    main_weight = "alpha1"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_weights("alpha1", "alpha0")

    def traits(self) -> Traits:
        return self._traits("tgv", self.alpha1, self.alpha0)

    def with_defaults(self, f: Array, noise: Callable[[], Noise]) -> Self:
        if self.alpha1 is None:
            first = self._default_weight(f, noise) if self.alpha0 is None else self.alpha0 / 2
            return replace(self, alpha1=first, alpha0=2 * first)
        return self if self.alpha0 is not None else self.weighted(self.alpha1)

    def weighted(self, weight: Weight) -> Self:
        """The model with α₁ = `weight`, and with the same ratio α₀/α₁."""
        known = self.alpha0 is not None and self.alpha1 is not None and np.any(self.alpha1)
        ratio = typical(self.alpha0) / typical(self.alpha1) if known else 2.0  # type: ignore[arg-type]
        return replace(self, alpha1=weight, alpha0=ratio * weight)

    def problem(self, f: Array, presolve: Presolve) -> TgvProblem:
        alpha1, alpha0 = fitted("alpha1", self.alpha1, f), fitted("alpha0", self.alpha0, f)
        return TgvProblem(alpha1=alpha1, alpha0=alpha0, **self._data_fit(f))
