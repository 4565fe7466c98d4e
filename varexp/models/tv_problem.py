"""The problem behind `tv`, `ctv` and the second stage of `dgtv` and `dgtgv`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varexp.models.data_fit import DataFitProblem
from varexp.operators.functionals import Ball, MixedNorm, Quadratic
from varexp.operators.matrices import Sparse, gradient_matrix
from varexp.operators.poisson import solve_gradient_adjoint
from varexp.operators.projections import inner
from varexp.result import Array, State, Weight


@dataclass(frozen=True, eq=False, kw_only=True)
class TvProblem(DataFitProblem):
    """min D(Lu) + Σ α|∇u − g|, with x = (u), y = (p₁, p₂) and K = ∇. With blur, y = (p₁, p₂, r) and K = (∇, L)."""

    alpha: Weight
    target: Array | None = None
    """g, if it is not 0."""

    regulariser_components = 2

    @cached_property
    def penalty(self) -> MixedNorm:
        return MixedNorm(self.alpha, self.coupled, self.backend)

    @property
    def norm_squared(self) -> float:
        return 8.0 if self.dual_blur is None else 8 + self.dual_blur.norm**2

    def forward(self, x: Array) -> Array:
        y = np.empty((self.dual_components, *x.shape[1:]), x.dtype)
        self.backend.gradient(x[0], y[:2])
        if self.dual_blur is not None:
            y[2] = self.dual_blur.forward(x[0])
        return y

    def adjoint(self, y: Array) -> Array:
        u: Array = self.backend.gradient_adjoint(y[:2])
        if self.dual_blur is not None:
            u += self.dual_blur.adjoint(y[2])
        return u[None]

    def prox_f(self, x: Array, tau: float) -> Array:
        return self.prox_data(x[0], tau)[None]

    def prox_g_star(self, y: Array, sigma: float) -> Array:
        out = np.empty(y.shape, y.dtype)
        p = y[:2] if self.target is None else y[:2] - sigma * self.target
        self.backend.project_pointwise(p, self.alpha, self.coupled, out[:2])
        if self.dual_blur is not None:
            out[2] = self.data.prox_conjugate(y[2], sigma)
        return out

    def feasible(self, x: Array) -> Array:
        return self.data.feasible(x[0])[None]

    def objective(self, x: Array) -> float:
        u = self.image(x)
        slope = self.backend.gradient(u)
        return self.data_value(u) + self.penalty.value(slope if self.target is None else slope - self.target)

    def lower_bound(self, state: State) -> float:
        p = self.penalty.dual_feasible(state.y[:2].astype(np.float64))
        if self.blur is None:
            value = -self._data_conjugate(-self.backend.gradient_adjoint(p))
        else:
            # Correct p so that ∇*p + L*r = 0, then scale both until they fit their balls.
            r, remainder = self.balanced_data_dual(state, self.backend.gradient_adjoint(p))
            p -= solve_gradient_adjoint(remainder)
            scale = min(self.penalty.dual_scale(p), self.data.dual_scale(r))
            p *= scale
            value = -self.data.conjugate(scale * r)
        return max(value if self.target is None else value - inner(p, self.target), 0.0)

    def _data_conjugate(self, s: Array) -> float:
        """D*(s), where D may be restricted to the range of f: clipping u to it lowers both D and TV.

        The restriction keeps D* finite for L1, and for a data weight with zeros.
        """
        if isinstance(self.data, Ball) or (isinstance(self.data, Quadratic) and np.ndim(self.data.weight) == 0):
            return self.data.conjugate(s)
        assert self.target is None
        u = self.data.best_response(s, *self.value_range).astype(np.float64)
        return inner(s, u) - self.data.value(u)

    @cached_property
    def value_range(self) -> tuple[float, float]:
        return float(self.f.min()), float(self.f.max())

    def start(self) -> State:
        return State(self.first_image[None], self.zero_dual())

    def balanced_tau(self) -> float:
        return 0.02 * self.step_unit(self.alpha)

    def matrix(self) -> Sparse:
        return gradient_matrix(self.f.shape) if self.dual_blur is None else super().matrix()
