"""Bounds on each entry, alone or together with a separable functional."""

import math
from dataclasses import dataclass

import numpy as np

from varexp.errors import InputError
from varexp.functionals.functional import Functional, Units
from varexp.operators.projections import inner, total
from varexp.registry import register
from varexp.result import Array


@register("functional", "box")
@dataclass(frozen=True, eq=False)
class Box(Functional):
    """The constraint low ≤ z ≤ high. None leaves a side open.

    Its proximal map clips each entry.

    Attributes:
        low: The least value of each entry.
        high: The greatest value of each entry.

    Example:
        >>> import numpy as np
        >>> from varexp.terms import Box
        >>> Box(0, 1).feasible(np.array([-1.0, 0.5, 2.0]))
        array([0. , 0.5, 1. ])
    """

    low: float | None = None
    high: float | None = None

    constraint = True

    def __post_init__(self) -> None:
        if not self.limits[0] <= self.limits[1] or math.inf in (self.limits[0], -self.limits[1]):
            raise InputError(f"bounds must be (low, high) with low ≤ high, not ({self.low}, {self.high}).")

    @property
    def limits(self) -> tuple[float, float]:
        """(low, high), with infinity for an open side."""
        return -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high

    @property
    def finite(self) -> bool:
        """Whether both sides are closed."""
        return all(map(math.isfinite, self.limits))

    def value(self, z: Array) -> float:
        return 0.0

    def prox(self, z: Array, step: float) -> Array:
        return self.feasible(z)

    def conjugate(self, s: Array) -> float:
        pulls = total(np.minimum(s, 0)), total(np.maximum(s, 0))
        return sum(limit * pull for limit, pull in zip(self.limits, pulls, strict=True) if pull)

    def feasible(self, z: Array) -> Array:
        low, high = (z.dtype.type(limit) for limit in self.limits)
        # float32 may have rounded a limit outwards.
        low = low if float(low) >= self.limits[0] else np.nextafter(low, high)
        return np.clip(z, low, high if float(high) <= self.limits[1] else np.nextafter(high, low))

    def dual_feasible(self, s: Array) -> Array:
        low, high = self.limits
        return np.clip(s, -math.inf if low > -math.inf else 0, math.inf if high < math.inf else 0)

    def dual_scale(self, s: Array) -> float:
        return float(np.array_equal(s, self.dual_feasible(s)))

    def in_units(self, units: Units) -> "Box":
        return Box(*(limit / units.argument for limit in self.limits))


@dataclass(frozen=True, eq=False)
class Boxed(Functional):
    """A separable functional, restricted to a box. The dual domain has no end on a side where the box has one."""

    inner: Functional
    box: Box

    def value(self, z: Array) -> float:
        return self.inner.value(z)

    def prox(self, z: Array, step: float) -> Array:
        return self.box.feasible(self.inner.prox(z, step))

    def conjugate(self, s: Array) -> float:
        if self.dual_scale(s) < 1 - 1e-12:
            return math.inf
        # What is left outside the dual domain is rounding.
        s = self.dual_feasible(s)
        best = np.clip(self.inner.best_response(s), *self.box.limits).astype(np.float64)
        return inner(s, best) - self.inner.value(best) if np.isfinite(best).all() else math.inf

    def feasible(self, z: Array) -> Array:
        return self.box.feasible(self.inner.feasible(z))

    def _unlimited(self, s: Array) -> Array:
        below, above = map(math.isfinite, self.box.limits)
        return np.where(s < 0, below, above)

    def dual_feasible(self, s: Array) -> Array:
        if self.box.finite:
            return s
        return np.where(self._unlimited(s), s, self.inner.dual_feasible(s))

    def dual_scale(self, s: Array) -> float:
        return 1.0 if self.box.finite else self.inner.dual_scale(np.where(self._unlimited(s), 0, s))

    @property
    def dual_room(self) -> Array | None:
        return None if self.box.finite else self.inner.dual_room

    @property
    def strong_convexity(self) -> float:
        return self.inner.strong_convexity
