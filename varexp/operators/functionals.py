"""The convex functionals that the models are sums of, with their proximal maps and conjugates."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from varexp.operators.backend import COMPILED, Backend
from varexp.operators.projections import inner, magnitude, norm, project_ball, simplex_threshold, total
from varexp.result import Array, Weight


class Functional(ABC):
    """A convex functional φ. Indicators count as 0 in `value` and `conjugate`: bring a point into the domain first."""

    @abstractmethod
    def value(self, z: Array) -> float: ...

    @abstractmethod
    def prox(self, z: Array, step: float) -> Array:
        """argmin φ(·) + ‖· − z‖²/(2·step)."""

    @abstractmethod
    def conjugate(self, s: Array) -> float:
        """φ*(s) = sup ⟨s, ·⟩ − φ(·)."""

    def prox_conjugate(self, s: Array, step: float) -> Array:
        """The proximal map of φ*, by Moreau's identity."""
        return s - step * self.prox(s / step, 1 / step)

    def feasible(self, z: Array) -> Array:
        """The nearest point in the domain of φ."""
        return z

    def dual_feasible(self, s: Array) -> Array:
        """The nearest point in the domain of φ*."""
        return s

    def dual_scale(self, s: Array) -> float:
        """The largest t ≤ 1 for which t·s lies in the domain of φ*."""
        return 1.0


def _fit(lengths: Array, limit: Weight) -> float:
    """The largest t ≤ 1 with t·lengths ≤ limit everywhere."""
    if np.ndim(limit) == 0:
        longest = float(lengths.max())
        return float(limit) / longest if longest > limit else 1.0
    return float(np.divide(limit, lengths, out=np.ones_like(lengths), where=lengths > limit).min())


@dataclass(frozen=True, eq=False)
class Quadratic(Functional):
    """½ Σ weight·(u − f)²."""

    f: Array
    weight: Weight = 1.0

    def value(self, z: Array) -> float:
        return 0.5 * total(self.weight * np.square(z - self.f))

    def prox(self, z: Array, step: float) -> Array:
        return (z + (step * self.weight) * self.f) / (1 + step * self.weight)

    def conjugate(self, s: Array) -> float:
        return inner(s, self.f) + 0.5 * inner(s, np.divide(s, self.weight, out=np.zeros_like(s), where=s != 0))

    def dual_feasible(self, s: Array) -> Array:
        return s if np.all(self.weight) else np.where(self.weight, s, 0)

    def dual_scale(self, s: Array) -> float:
        return 1.0 if np.all(self.weight) or np.array_equal(s, self.dual_feasible(s)) else 0.0

    def best_response(self, s: Array, low: float, high: float) -> Array:
        """The u in [low, high] that maximises ⟨s, u⟩ − φ(u)."""
        with np.errstate(divide="ignore"):
            return np.clip(self.f + np.divide(s, self.weight, out=np.zeros_like(s), where=s != 0), low, high)


@dataclass(frozen=True, eq=False)
class Absolute(Functional):
    """Σ weight·|u − f|, over the channels too."""

    f: Array
    weight: Weight = 1.0

    def value(self, z: Array) -> float:
        return total(self.weight * np.abs(z - self.f))

    def prox(self, z: Array, step: float) -> Array:
        return z - np.clip(z - self.f, -step * self.weight, step * self.weight)

    def conjugate(self, s: Array) -> float:
        return inner(s, self.f)

    def prox_conjugate(self, s: Array, step: float) -> Array:
        return self.dual_feasible(s - step * self.f)

    def dual_feasible(self, s: Array) -> Array:
        return np.clip(s, -self.weight, self.weight)

    def dual_scale(self, s: Array) -> float:
        return _fit(np.abs(s), self.weight)

    def best_response(self, s: Array, low: float, high: float) -> Array:
        """The u in [low, high] that maximises ⟨s, u⟩ − φ(u)."""
        return np.where(s > self.weight, high, np.where(s < -self.weight, low, self.f))


@dataclass(frozen=True, eq=False)
class Ball(Functional):
    """The constraint ‖u − f‖₂ ≤ radius."""

    f: Array
    radius: float

    def value(self, z: Array) -> float:
        return 0.0

    def prox(self, z: Array, step: float) -> Array:
        return self.f + project_ball(z - self.f, self.radius)

    def conjugate(self, s: Array) -> float:
        return inner(s, self.f) + self.radius * norm(s)

    def feasible(self, z: Array) -> Array:
        return self.prox(z, 1.0)


@dataclass(frozen=True, eq=False)
class MixedNorm(Functional):
    """Σ weight·|z|, where |·| is the length of a field's vector at one pixel."""

    weight: Weight
    coupled: bool = True
    backend: Backend = COMPILED

    def value(self, z: Array) -> float:
        return total(self.weight * magnitude(z, self.coupled))

    def prox(self, z: Array, step: float) -> Array:
        return z - self.backend.project_pointwise(z, step * self.weight, self.coupled)

    def conjugate(self, s: Array) -> float:
        return 0.0

    def prox_conjugate(self, s: Array, step: float) -> Array:
        return self.dual_feasible(s)

    def dual_feasible(self, s: Array) -> Array:
        return self.backend.project_pointwise(s, self.weight, self.coupled)

    def dual_scale(self, s: Array) -> float:
        return _fit(magnitude(s, self.coupled), self.weight)


@dataclass(frozen=True, eq=False)
class MixedBall(Functional):
    """The constraint Σ|z| ≤ radius."""

    radius: float
    backend: Backend = COMPILED

    def value(self, z: Array) -> float:
        return 0.0

    def prox(self, z: Array, step: float) -> Array:
        return z - self.prox_conjugate(z, 1.0)

    def conjugate(self, s: Array) -> float:
        return self.radius * float(magnitude(s).max())

    def prox_conjugate(self, s: Array, step: float) -> Array:
        return self.backend.project_pointwise(s, simplex_threshold(magnitude(s), step * self.radius))

    def feasible(self, z: Array) -> Array:
        return self.prox(z, 1.0)


DataTerm = Quadratic | Absolute | Ball
