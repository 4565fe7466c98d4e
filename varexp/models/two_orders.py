"""What `tgv` and `ictv` share: two weights, whose ratio a parameter rule keeps."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from varexp.functionals.weighted import typical
from varexp.imaging.noise import Noise
from varexp.models import default_weights
from varexp.models.penalised import Penalised
from varexp.result import Array, Weight


@dataclass(frozen=True)
class TwoOrders(Penalised):
    """A regulariser with a weight α₁ for first derivatives and α₀ for second ones.

    Attributes:
        alpha1: The weight α₁ of first derivatives: a number, or a map. By default it follows `alpha0`, or the noise
            level.
        alpha0: The weight α₀ of second derivatives: a number, or a map. By default it is 2α₁, times the size of a
            pixel.
    """

    alpha1: Weight | None = None
    alpha0: Weight | None = None

    main_weight = "alpha1"

    def _usual_ratio(self) -> float:
        return 2.0 * (1.0 if self.grid is None else default_weights.pixel_size(self.grid))

    def with_defaults(self, f: Array, noise: Callable[[], Noise]) -> Self:
        if self.alpha1 is None and self.alpha0 is not None:
            return replace(self, alpha1=self.alpha0 / self._usual_ratio()).with_defaults(f, noise)
        model = super().with_defaults(f, noise)
        return model if model.alpha0 is not None or model.alpha1 is None else model.weighted(model.alpha1)

    def weighted(self, weight: Weight) -> Self:
        """The model with α₁ = `weight`, and with the same ratio α₀/α₁."""
        if self.alpha0 is None or self.alpha1 is None or not np.any(self.alpha1):
            return replace(self, alpha1=weight, alpha0=self._usual_ratio() * weight)
        return replace(self, alpha1=weight, alpha0=typical(self.alpha0) / typical(self.alpha1) * weight)
