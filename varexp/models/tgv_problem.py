"""The problem behind `tgv`, `mtgv` and `ctgv`, in its (u, v) and its (u, w) form."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from varexp.models.data_fit import DataFitProblem
from varexp.models.problem import Problem, zeros_like_fields
from varexp.operators.backend import Backend
from varexp.operators.functionals import Functional, MixedBall, MixedNorm
from varexp.operators.matrices import Sparse, gradient_matrix, symmetrised_matrix
from varexp.operators.poisson import solve_hessian_adjoint
from varexp.result import Array, State, Weight


@dataclass(frozen=True, eq=False, kw_only=True)
class TgvProblem(DataFitProblem):
    """min D(Lu) + Σ α₁|∇u − v| + Σ α₀|Ev|, with x = (u, v₁, v₂), y = (p₁, p₂, q₁, q₂, q₃) and K(u, v) = (∇u − v, Ev).

    With blur, y ends in r and Kx in Lu. With `delta2`, the constraint ‖∇u − v‖₁ ≤ δ₂ replaces the term in α₁.
    """

    alpha1: Weight
    alpha0: Weight
    delta2: float | None = None

    regulariser_components = 5

    @cached_property
    def first(self) -> Functional:
        """The functional of ∇u − v."""
        if self.delta2 is not None:
            return MixedBall(self.delta2, self.backend)
        return MixedNorm(self.alpha1, self.coupled, self.backend)

    @cached_property
    def second(self) -> MixedNorm:
        """The functional of Ev."""
        return MixedNorm(self.alpha0, self.coupled, self.backend)

    @property
    def norm_squared(self) -> float:
        return 12.0 if self.dual_blur is None else 12 + self.dual_blur.norm**2

    def forward(self, x: Array) -> Array:
        y = np.empty((self.dual_components, *x.shape[1:]), x.dtype)
        self.backend.gradient(x[0], y[:2])
        y[:2] -= x[1:]
        self.backend.symmetrised(x[1:], y[2:5])
        if self.dual_blur is not None:
            y[5] = self.dual_blur.forward(x[0])
        return y

    def adjoint(self, y: Array) -> Array:
        x = np.empty((3, *y.shape[1:]), y.dtype)
        self.backend.gradient_adjoint(y[:2], x[0])
        self.backend.symmetrised_adjoint(y[2:5], x[1:])
        x[1:] -= y[:2]
        if self.dual_blur is not None:
            x[0] += self.dual_blur.adjoint(y[5])
        return x

    def prox_f(self, x: Array, tau: float) -> Array:
        return np.concatenate([self.prox_data(x[0], tau)[None], x[1:]])

    def prox_g_star(self, y: Array, sigma: float) -> Array:
        out = np.empty(y.shape, y.dtype)
        if self.delta2 is None:
            self.backend.project_pointwise(y[:2], self.alpha1, self.coupled, out[:2])
        else:
            out[:2] = self.first.prox_conjugate(y[:2], sigma)
        self.backend.project_pointwise(y[2:5], self.alpha0, self.coupled, out[2:5])
        if self.dual_blur is not None:
            out[5] = self.data.prox_conjugate(y[5], sigma)
        return out

    def image(self, x: Array) -> Array:
        return self.data.feasible(x[0])

    def feasible(self, x: Array) -> Array:
        u, v = self.image(x), x[1:]
        if self.delta2 is not None:
            slope = self.backend.gradient(u)
            v = slope - self.first.feasible(slope - v)
        return np.concatenate([u[None], v])

    def objective(self, x: Array) -> float:
        x = self.feasible(x)
        u, v = x[0], x[1:]
        first = self.first.value(self.backend.gradient(u) - v)
        return self.data_value(u) + first + self.second.value(self.backend.symmetrised(v))

    def lower_bound(self, state: State) -> float:
        """The dual is finite only for p = E*q, so p follows from q, and q is scaled until both fit their balls."""
        q = self.second.dual_feasible(state.y[2:5].astype(np.float64))
        p = self.backend.symmetrised_adjoint(q)
        if self.blur is None:
            r, scale = -self.backend.gradient_adjoint(p), 1.0
        else:
            # Correcting p would break p = E*q. So correct q, until ∇*E*q + L*r = 0.
            r, remainder = self.balanced_data_dual(state, self.backend.gradient_adjoint(p))
            q -= solve_hessian_adjoint(remainder)
            p, scale = self.backend.symmetrised_adjoint(q), self.second.dual_scale(q)
        scale = min(scale, self.first.dual_scale(p), self.data.dual_scale(r))
        return max(-self.data.conjugate(scale * r) - scale * self.first.conjugate(p), 0.0)

    def start(self) -> State:
        x = np.zeros((3, *self.f.shape), self.f.dtype)
        x[0] = self.first_image
        return State(x, self.zero_dual())

    def balanced_tau(self) -> float:
        return 0.01 * self.step_unit(self.alpha1)

    def matrix(self) -> Sparse:
        from scipy import sparse

        if self.dual_blur is not None:
            return super().matrix()
        first_row = [gradient_matrix(self.f.shape), -sparse.eye_array(2 * self.f.size)]
        return sparse.block_array([first_row, [None, symmetrised_matrix(self.f.shape)]], format="csr")


@dataclass(frozen=True, eq=False)
class ResidualProblem(Problem):
    """A `TgvProblem` without blur, in the variables x = (u, w₁, w₂) with w = ∇u − v: y = q and K(u, w) = E(∇u − w)."""

    original: TgvProblem

    @property
    def f(self) -> Array:
        return self.original.f

    @property
    def norm_squared(self) -> float:
        return 72.0  # ‖E‖²·(‖∇‖² + 1)

    def exchange(self, x: Array) -> Array:
        """(u, w) ↦ (u, v), and also the other way round."""
        return np.concatenate([x[:1], self.original.backend.gradient(x[0]) - x[1:]])

    def original_state(self, state: State) -> State:
        p = self.original.backend.symmetrised_adjoint(state.y)
        return State(self.exchange(state.x), np.concatenate([p, state.y]))

    def forward(self, x: Array) -> Array:
        backend = self.original.backend
        return backend.symmetrised(backend.gradient(x[0]) - x[1:])

    def adjoint(self, y: Array) -> Array:
        p = self.original.backend.symmetrised_adjoint(y)
        return np.concatenate([self.original.backend.gradient_adjoint(p)[None], -p])

    def prox_f(self, x: Array, tau: float) -> Array:
        return np.concatenate([self.original.data.prox(x[0], tau)[None], self.original.first.prox(x[1:], tau)])

    def prox_g_star(self, y: Array, sigma: float) -> Array:
        return self.original.second.prox_conjugate(y, sigma)

    def image(self, x: Array) -> Array:
        return self.original.image(x)

    def feasible(self, x: Array) -> Array:
        return np.concatenate([self.image(x)[None], self.original.first.feasible(x[1:])])

    def objective(self, x: Array) -> float:
        x = self.feasible(x)
        terms = self.original
        return terms.data.value(x[0]) + terms.first.value(x[1:]) + terms.second.value(self.forward(x))

    def lower_bound(self, state: State) -> float:
        return self.original.lower_bound(self.original_state(state))

    def start(self) -> State:
        return State(self.exchange(self.original.start().x), zeros_like_fields(3, self.f))

    def balanced_tau(self) -> float:
        return 0.3 * self.original.balanced_tau()

    def matrix(self) -> Sparse:
        from scipy import sparse

        symmetrised = symmetrised_matrix(self.f.shape)
        return sparse.hstack([symmetrised @ gradient_matrix(self.f.shape), -symmetrised], "csr")

    def with_backend(self, backend: Backend) -> Self:
        return replace(self, original=self.original.with_backend(backend))
