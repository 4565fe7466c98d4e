"""A second-order method for L1-TV."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from varexp.errors import require_non_negative, require_positive
from varexp.models.model import Case
from varexp.operators.gradient import gradient
from varexp.operators.operator import Sparse
from varexp.operators.projections import inner, magnitude, norm, total
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import Array, State
from varexp.solvers.driver.stepper import Solver
from varexp.solvers.total_variation import L1, TotalVariation, lacks_total_variation


@register("solver", "newton")
@dataclass(frozen=True)
class Newton(Solver):
    """Semismooth Newton method for a smoothed L1-TV problem (Langer 2017, §5.3 and appendix).

    With r = Lu − f, it solves the optimality system (5.9),

        max(β, |r|)·v = r,    max(γα, |∇u|)·q = α∇u,    ∇*q + κ∇*∇u + L*(r + μv)/(β + μ) = 0,

    by eliminating the steps of v and q, which it keeps inside |v| ≤ 1 and |q| ≤ α. The smoothing β and γ makes it miss
    the L1 minimum by O(β + γ). It stops once the root mean square of the last equation, with v and q taken from the
    first two, is at most `tol`. The objective and the gap that are reported are those of the L1 problem.

    Attributes:
        beta: The smoothing β of the data term.
        gamma: The smoothing γ of the total variation.
        mu: The μ of the optimality system. The larger it is, the closer the data term is to a smoothed L1 norm.
        kappa: The weight κ of an added term ½‖∇u‖².
        tol: The root mean square of the last equation at which it stops.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.7, fidelity="l1", solver="newton").status
        'converged'

    Source:
        Langer, J. Math. Imaging Vis. 57 (2017).
    """

    beta: float = 1e-3
    gamma: float = 1e-2
    mu: float = 1e6
    kappa: float = 0.0
    tol: float = 1e-6

    exact: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for name in ("beta", "gamma", "mu"):
            require_positive(f"solver.{name}", getattr(self, name))
        for name in ("kappa", "tol"):
            require_non_negative(f"solver.{name}", getattr(self, name))

    def declines(self, case: Case) -> str | None:
        return lacks_total_variation(case.problem, L1, blur=True) or (
            "it can't take colour" if case.problem.f.ndim == 3 else None
        )

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        tv = TotalVariation.of(problem)
        system = _System(self, tv)
        point = system.at(start.x[0].astype(np.float64))
        q, v = tv.penalty.dual_feasible(start.y[:2].astype(np.float64)), point.v
        while True:
            stuck = False
            if system.error(point) > self.tol:
                step, q, v = system.newton_step(point, q, v)
                previous, point = point, system.descend(point, step)
                stuck = point is previous
            y = point.q if tv.blur is None else np.concatenate([point.q, point.v[None]])
            state = State(point.u[None].astype(problem.f.dtype), y.astype(problem.f.dtype))
            yield state._replace(
                status="converged" if system.error(point) <= self.tol else "stalled" if stuck else None
            )


@dataclass(frozen=True, eq=False)
class _Point:
    """An image u, and what the first two equations make of it."""

    u: Array
    r: Array
    slope: Array
    m_beta: Array
    m_gamma: Array
    v: Array
    q: Array
    value: float
    """The smoothed objective."""
    gradient: Array
    """Its gradient, which is the left-hand side of the last equation."""


class _System:
    """The system (5.9) of one problem. It works in float64, since its matrix spans many orders of magnitude."""

    def __init__(self, method: Newton, tv: TotalVariation) -> None:
        self._method, self._tv, self._gradient = method, tv, gradient.on(tv.problem.grid)
        self._alpha = np.asarray(tv.penalty.w, np.float64)
        self._nabla = self._gradient.matrix()
        self._quadratic, self._huber = 1 / (method.beta + method.mu), method.mu / (method.beta + method.mu)

    def _blur(self, u: Array) -> Array:
        return u if self._tv.blur is None else self._tv.blur.forward(u)

    def _blur_adjoint(self, r: Array) -> Array:
        return r if self._tv.blur is None else self._tv.blur.adjoint(r)

    def at(self, u: Array) -> _Point:
        method, alpha = self._method, self._alpha
        r, slope = self._blur(u) - self._tv.problem.f, self._gradient.forward(u)
        length = magnitude(slope, self._gradient.grid)
        m_beta, m_gamma = (
            np.maximum(method.beta, np.abs(r)),
            np.maximum(np.maximum(method.gamma * alpha, 1e-30), length),
        )
        v, q = r / m_beta, alpha * slope / m_gamma
        # Huber's function of t is (m + t²/m)/2 up to a constant, where m is the larger of |t| and the threshold.
        value = self._huber * total(m_beta + r * v) + total(alpha * (m_gamma + length**2 / m_gamma))
        value += self._quadratic * inner(r, r) + method.kappa * inner(slope, slope)
        pull = self._gradient.adjoint(q + method.kappa * slope)
        pull += self._blur_adjoint(self._quadratic * r + self._huber * v)
        return _Point(u, r, slope, m_beta, m_gamma, v, q, value / 2, pull)

    def error(self, point: _Point) -> float:
        return float(norm(point.gradient) / point.u.size**0.5)

    def newton_step(self, point: _Point, q: Array, v: Array) -> tuple[Array, Array, Array]:
        """The step of u, and the next q and v."""
        from scipy import sparse

        method, alpha = self._method, self._alpha
        # Linearised, v⁺ = point.v + dv·Lδu and q⁺ = point.q + dq·∇δu. The derivatives change on the active sets.
        dv = (1 - v * np.sign(point.r) * (point.m_beta > method.beta)) / point.m_beta
        normal = point.slope / point.m_gamma * (point.m_gamma > method.gamma * alpha)
        outer = q[:, None] * normal[None]
        # q is parallel to the normal at the solution, so the symmetric part converges as fast, and is definite.
        dq = (alpha * np.eye(2)[..., None, None] - (outer + outer.swapaxes(0, 1)) / 2) / point.m_gamma
        blocks = sparse.block_array([[sparse.diags_array(entry.ravel()) for entry in row] for row in dq])
        regulariser = self._nabla.T @ (blocks + method.kappa * sparse.eye_array(q.size)) @ self._nabla
        step = self._solve(regulariser, self._quadratic + self._huber * dv, point)
        q = point.q + np.einsum("ij...,j...->i...", dq, self._gradient.forward(step))
        return step, self._tv.penalty.dual_feasible(q), np.clip(point.v + dv * self._blur(step), -1, 1)

    def _solve(self, regulariser: Sparse, curvature: Array, point: _Point) -> Array:
        """δu with (L*·curvature·L + regulariser + ε)δu = −gradient. The shift ε vanishes with the gradient."""
        from scipy import sparse
        from scipy.sparse import linalg

        shape, blur, error = point.u.shape, self._tv.blur, self.error(point)
        shift = error / self._tv.problem.contrast / 10
        share = 1.0 if blur is None else float(np.square(blur.kernel).sum())
        diagonal = np.maximum(share * self._blur_adjoint(curvature) / self._blur(np.ones(shape)), 0) + shift
        matrix = sparse.csc_array(regulariser + sparse.diags_array(diagonal.ravel()))
        factor = linalg.splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        if blur is None:
            return np.asarray(factor.solve(-point.gradient.ravel())).reshape(shape)

        # A blur fills the matrix in. The factor has only its diagonal part, and serves as a preconditioner.
        def apply(z: Array) -> Array:
            return regulariser @ z + shift * z + blur.adjoint(curvature * blur.forward(z.reshape(shape))).ravel()

        hessian, inverse = (linalg.LinearOperator(matrix.shape, each, dtype=float) for each in (apply, factor.solve))
        step, _ = linalg.cg(hessian, -point.gradient.ravel(), rtol=min(0.01, error**0.5), maxiter=1000, M=inverse)
        return np.asarray(step).reshape(shape)

    def descend(self, point: _Point, step: Array) -> _Point:
        """The full step if it lowers the smoothed objective, else a shorter one, and `point` itself if none does."""
        for halvings in range(40):
            candidate = self.at(point.u + step / 2**halvings)
            if candidate.value < point.value or (candidate.value <= point.value * (1 + 1e-14) and not halvings):
                return candidate
        return point
