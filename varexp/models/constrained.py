"""What Komander, Lorenz and Vestweber's models share: the constraint ‖u − f‖₂ ≤ δ₁ = σ√N."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from varexp.imaging.noise import Noise
from varexp.models.model import Model, Traits, fitted, standard_deviation
from varexp.operators.functionals import Ball
from varexp.registry import name_of
from varexp.result import Array


@dataclass(frozen=True, kw_only=True)
class Constrained(Model):
    sigma: float | None = None

    def __post_init__(self) -> None:
        self._check_weights("sigma")

    def traits(self) -> Traits:
        return Traits(name_of(self), fidelity="ball")

    def with_defaults(self, f: Array, noise: Callable[[], Noise]) -> Self:
        return self if self.sigma is not None else replace(self, sigma=standard_deviation(noise()))

    def _ball(self, f: Array) -> Ball:
        return Ball(f, float(fitted("sigma", self.sigma, f)) * f.size**0.5)
