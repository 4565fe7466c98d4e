"""The first stage of `dgtv` and `dgtgv`, which denoises the gradient."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from varexp.models.problem import Problem, zeros_like_fields
from varexp.operators.backend import COMPILED, Backend
from varexp.operators.functionals import Functional, MixedBall, MixedNorm
from varexp.operators.matrices import Sparse, symmetrised_matrix
from varexp.operators.projections import inner, magnitude, total
from varexp.result import Array, State


@dataclass(frozen=True, eq=False, kw_only=True)
class GradientProblem(Problem):
    """min ‖∇f − v‖₁ + α‖Ev‖₁, with x = v, y = q and K = E. With `delta2`, the first term is ‖∇f − v‖₁ ≤ δ₂ instead."""

    observed: Array
    alpha: float = 1.0
    delta2: float | None = None
    backend: Backend = COMPILED

    @property
    def f(self) -> Array:
        return self.observed

    @cached_property
    def slope(self) -> Array:
        return self.backend.gradient(self.f)

    @cached_property
    def first(self) -> Functional:
        """The functional of v − ∇f."""
        return MixedNorm(1.0, True, self.backend) if self.delta2 is None else MixedBall(self.delta2, self.backend)

    @cached_property
    def second(self) -> MixedNorm:
        return MixedNorm(self.alpha, True, self.backend)

    @property
    def norm_squared(self) -> float:
        return 8.0

    def forward(self, x: Array) -> Array:
        return self.backend.symmetrised(x)

    def adjoint(self, y: Array) -> Array:
        return self.backend.symmetrised_adjoint(y)

    def prox_f(self, x: Array, tau: float) -> Array:
        return np.asarray(self.slope + self.first.prox(x - self.slope, tau))

    def prox_g_star(self, y: Array, sigma: float) -> Array:
        return self.second.prox_conjugate(y, sigma)

    def feasible(self, x: Array) -> Array:
        return x if self.delta2 is None else self.prox_f(x, 1.0)

    def image(self, x: Array) -> Array:
        """This stage leaves the image as it is."""
        return self.f

    def objective(self, x: Array) -> float:
        v = self.feasible(x)
        return self.first.value(v - self.slope) + self.second.value(self.forward(v))

    def lower_bound(self, state: State) -> float:
        p = self.adjoint(self.second.dual_feasible(state.y.astype(np.float64)))
        return max(self.first.dual_scale(p) * (inner(p, self.slope) - self.first.conjugate(p)), 0.0)

    def start(self) -> State:
        return State(zeros_like_fields(2, self.f), zeros_like_fields(3, self.f))

    @cached_property
    def strength(self) -> float:
        """How strongly v is smoothed, as a pure number: α, or for the constraint a fitted power of 1/(1 − c)."""
        if self.delta2 is None:
            return max(self.alpha, 0.3)
        whole = total(magnitude(self.slope))
        return max(1 - self.delta2 / whole, 1e-6) ** -0.35 if whole else 1.0

    def balanced_tau(self) -> float:
        return 0.1 * self.contrast / self.strength

    def matrix(self) -> Sparse:
        return symmetrised_matrix(self.f.shape)

    def with_backend(self, backend: Backend) -> Self:
        return replace(self, backend=backend)
