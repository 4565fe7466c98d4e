"""The Kullback–Leibler divergence."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from varexp.errors import InputError, require_non_negative
from varexp.functionals.functional import Functional, Term, Units
from varexp.functionals.weighted import Weighted, rounding_slack, typical
from varexp.operators.expressions import Expression
from varexp.operators.projections import total
from varexp.registry import PYTHON_ONLY, register
from varexp.result import Array, Weight


@register("functional", "kl")
@dataclass(frozen=True, eq=False)
class KullbackLeibler(Weighted):
    """Σ weight·(m − f + f·log(f/m)) with the mean m = z + background: the data term for photon counts f.

    It is the negative log-likelihood of Poisson noise, less its minimum.

    Attributes:
        background: What the detector would count without an image.
        counts: The measured counts f.

    Example:
        >>> import numpy as np
        >>> from varexp.terms import KullbackLeibler
        >>> counts = np.array([1.0, 4.0])
        >>> KullbackLeibler(counts=counts).value(counts)
        0.0

    Source:
        Le, Chartrand and Asaki, J. Math. Imaging Vis. 27 (2007).
    """

    background: float = 0.0
    counts: Weight = field(default=1.0, metadata=PYTHON_ONLY)

    separable = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_non_negative("background", self.background)
        if (least := float(np.min(self.counts))) < 0:
            raise InputError(
                f"fidelity='kl' needs data of at least 0, and {np.count_nonzero(self.counts < 0)} values are negative, "
                f"down to {least:.3g}. Read-out noise does that. Add a constant to the data and give it as "
                "background=, clip them at 0, or use fidelity='l2'."
            )

    def as_data_term(self, prediction: Expression, f: Array) -> Term:
        return replace(self, counts=f if self.dual_room is None else f * self.dual_room).of(prediction)

    def value(self, z: Array) -> float:
        mean, f = np.add(z, self.background, dtype=np.float64), np.broadcast_to(self.counts, z.shape)
        if mean.min() > 0:  # The usual case, in few passes. Where f = 0, any finite logarithm will do.
            terms = np.divide(mean, self._positive_counts)
            np.log(terms, out=terms)
            terms *= f
            mean -= f
            mean -= terms
            return total(self.w * mean) if np.ndim(self.w) else float(self.w) * total(mean)
        lit = f > 0
        # A fast transform leaves rounding errors of either sign where the mean is 0.
        dark = np.where(lit | (self.w == 0), 0, mean)
        if np.any(lit & (mean <= 0)) or dark.min() < -16 * rounding_slack(z) * np.abs(mean).max():
            return math.inf
        return total(self.w * (mean - f - f * np.log(np.divide(mean, f, out=np.ones_like(mean), where=lit))))

    def prox(self, z: Array, step: float) -> Array:
        """The positive root of m² − bm − c, in the form that doesn't cancel."""
        b, c = z + (self.background - step * self.w), step * self.w * self.counts
        larger = (np.abs(b) + np.sqrt(b * b + 4 * c)) / 2
        mean = np.where(b >= 0, larger, c / np.maximum(larger, np.finfo(z.dtype).tiny))
        return np.asarray(
            mean - self.background if self.dual_room is None else np.where(self.w, mean - self.background, z)
        )

    def conjugate(self, s: Array) -> float:
        share = self._over_weight(s if self.dual_room is None else s * self.dual_room)
        lit = np.broadcast_to(self.counts, s.shape) > 0
        if self._indicator(s) or np.any(lit & (share >= 1)):
            return math.inf
        logarithm = np.log1p(-share, out=np.zeros_like(share), where=lit)
        return -total(self.w * self.counts * logarithm) - self.background * total(s)

    def feasible(self, z: Array) -> Array:
        least = np.finfo(z.dtype).eps * np.where(self.counts, self.counts + self.background, 0) - self.background
        return np.maximum(z, least, dtype=z.dtype, casting="same_kind")

    def dual_feasible(self, s: Array) -> Array:
        s = np.minimum(s, self._ceiling, dtype=s.dtype, casting="same_kind")
        return s if self.dual_room is None else s * self.dual_room

    @cached_property
    def _positive_counts(self) -> Array:
        return np.where(self.counts, self.counts, 1)

    @cached_property
    def _ceiling(self) -> Weight:
        """Under a positive count the conjugate has a pole at s = weight, and the dual keeps a little clear of it."""
        return self.w * np.where(self.counts, 1 - 1e-6, 1.0)

    def dual_scale(self, s: Array) -> float:
        if self.dual_room is not None and np.any(s * ~self.dual_room):
            return 0.0
        if not np.any(s > self._ceiling):
            return 1.0
        return float(np.divide(self._ceiling, s, out=np.ones(s.shape), where=s > self._ceiling).min())

    def best_response(self, s: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = np.where(s < self.w, self.w * self.counts / (self.w - s), np.inf)
        return np.where((self.counts == 0) & (s <= self.w * (1 + rounding_slack(s))), 0, mean) - self.background

    def slope(self, z: Array) -> float:
        level = float(np.mean(self.counts)) or 1.0
        return typical(self.w) * min(float(np.mean(np.abs(z + self.background - self.counts))) / level, 1.0)

    def in_units(self, units: Units) -> Functional:
        counts, background = units.array(np.asarray(self.counts)), self.background / units.argument
        return replace(self, weight=units.weight(self.w), counts=counts, background=background)
