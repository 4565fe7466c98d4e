"""Relaxed Chambolle–Pock on the fused kernels. `cp` and `auto` differ only in the steps that they hand it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from varexp.kernels import primal_rows, sweep
from varexp.kernels.deblurring import laplacian_right_side
from varexp.kernels.threads import in_parallel
from varexp.kernels.workspace import Layout, Workspace, allocate, load, view
from varexp.models.gradient_problem import GradientProblem
from varexp.models.problem import Problem
from varexp.models.tgv_problem import TgvProblem
from varexp.models.tv_problem import TvProblem
from varexp.operators.convolution import fourier_filter, periodic_laplacian
from varexp.operators.functionals import Absolute, Ball, Quadratic
from varexp.operators.projections import simplex_threshold, total
from varexp.result import Array, State, Weight
from varexp.solvers import fused_bounds
from varexp.solvers.stepper import Stepper

_LONGEST_SWEEP = 256
"""Iterations in one compiled call, which Ctrl-C can't interrupt."""


class Steps(NamedTuple):
    """The steps of some iterations: numbers, or arrays with one entry for each. Each variable has its own."""

    tau_u: Weight
    tau_v: Weight
    sigma_p: Weight
    sigma_q: Weight
    relaxation: Weight
    sigma_r: Weight = 0.0


Schedule = Callable[[Array], Steps]
"""The steps for the given iteration numbers, which count from 0."""


def fused_stepper(
    problem: Problem, start: State | None, schedule: Schedule, *, precondition: bool = False
) -> Stepper | None:
    """None if the kernels don't cover the problem. They know nothing of a subclass's changes, so types must match.

    `precondition` allows a better metric for the primal step where it costs nothing.
    """
    if type(problem) is TvProblem or (type(problem) is TgvProblem and problem.delta2 is None):
        if precondition and problem.implicit_blur:
            return _PreconditionedDeblurring(problem, start, schedule)
        return (_Denoising if problem.blur is None else _Deblurring)(problem, start, schedule)
    if type(problem) is GradientProblem and problem.f.ndim == 2:
        return _GradientDenoising(problem, start, schedule)
    return None


class _Fused(Stepper):
    """Keeps x and y in a workspace, as its first planes."""

    check_cost = 2

    def __init__(self, problem: Problem, space: Workspace, sizes: tuple[int, int], schedule: Schedule) -> None:
        self._space, self._schedule, self._done = space, schedule, 0
        self._colour = problem.f.ndim == 3
        f = np.require(problem.f, requirements=["C", "W"]).reshape(-1, *problem.f.shape[-2:])
        in_parallel(lambda band: load(space, f, *band), sweep.row_bands(space))
        super().__init__(problem, State(self._planes(0, sizes[0]), self._planes(*sizes)))

    def _planes(self, first: int, count: int = 1) -> Array:
        return view(self._space, first, count, self._colour)

    def _warm(self, start: State | None) -> None:
        if start is not None:
            x, y, _ = self.problem.adopt(start)
            self.state.x[...], self.state.y[...] = x, y[: len(self.state.y)]

    def advance(self, count: int) -> int:
        for first in range(self._done, self._done + count, _LONGEST_SWEEP):
            numbers = np.arange(first, min(first + _LONGEST_SWEEP, self._done + count))
            steps = self._schedule(numbers)
            table = np.empty((len(numbers), len(steps)), self.problem.f.dtype)
            for column, values in enumerate(steps):
                table[:, column] = values
            self._run(table)
        self._done += count
        return count

    def _run(self, table: Array) -> None:
        """Do the iterations of `table`, whose last column comes in as σ_r and goes to the kernel as PROX."""
        raise NotImplementedError


class _ImageRestoration(_Fused):
    problem: TvProblem | TgvProblem

    def __init__(self, problem: TvProblem | TgvProblem, start: State | None, schedule: Schedule) -> None:
        weight = 1.0 if isinstance(problem.data, Ball) else problem.data.weight
        if isinstance(problem, TgvProblem):
            layout = Layout(u=0, v=1, p=3, q=5, u_bar=8, v_bar=9, f=11)
            sizes, weights, target = (3, 5), (problem.alpha1, problem.alpha0, weight), None
        else:
            sizes, weights, target = (1, 2), (problem.alpha, 0.0, weight), problem.target
            layout = Layout(u=0, p=1, u_bar=3, f=4) if target is None else Layout(u=0, p=1, u_bar=3, v_bar=4, f=6)
        super().__init__(problem, allocate(problem.f, layout, layout.f + 1, problem.coupled, weights), sizes, schedule)
        if target is not None:
            self._planes(layout.v_bar, 2)[...] = target
        if problem.first_image is not problem.f:
            self.state.x[0] = problem.first_image
        self._warm(start)


class _Denoising(_ImageRestoration):
    check_cost = 5

    def _run(self, table: Array) -> None:
        data, tau = self.problem.data, table[:, sweep.TAU_U]
        if isinstance(data, Ball):  # The projection needs ‖z − f‖ over all rows, so iterations can't overlap.
            for k in range(len(table)):
                distance = total(sweep.descend(self._space, float(tau[k]))) ** 0.5
                table[k, sweep.PROX] = data.radius / distance if distance > data.radius else 1.0
                sweep.sweep(self._space, primal_rows.SCALED, table[k : k + 1])
        elif isinstance(data, Absolute):
            table[:, sweep.PROX] = tau
            sweep.sweep(self._space, primal_rows.SHRUNK, table)
        elif isinstance(data.weight, np.ndarray):
            sweep.sweep(self._space, primal_rows.WEIGHTED, table)
        else:
            table[:, sweep.PROX] = 1 / (1 + tau * data.weight)
            sweep.sweep(self._space, primal_rows.SCALED, table)

    def objective(self) -> float:
        if isinstance(self.problem.data, Ball):  # ū is free between iterations, and takes the feasible image.
            self._planes(self._space.layout.u_bar)[0] = self.problem.image(self.state.x)
        return fused_bounds.image_objective(self._space, self.problem)

    def lower_bound(self) -> float:
        return fused_bounds.image_lower_bound(self._space, self.problem)


class _Deblurring(_ImageRestoration):
    """The kernels do the regulariser's part of each iteration, and Fourier transforms in between do the blur's."""

    def __init__(self, problem: TvProblem | TgvProblem, start: State | None, schedule: Schedule) -> None:
        super().__init__(problem, start, schedule)
        self.check_cost = 4
        self._regulariser_state = self.state
        self._r = np.zeros_like(problem.f)
        if problem.dual_blur is not None and start is not None:
            self._r[...] = problem.adopt(start).y[-1]
        self._publish()

    def _run(self, table: Array) -> None:
        problem, blur, bar = self.problem, self.problem.dual_blur, self._planes(self._space.layout.u_bar)[0]
        for k, (tau, *_, relaxation, sigma_r) in enumerate(table.tolist()):
            sweep.descend(self._space, tau)
            if blur is None:
                bar[...] = problem.prox_data(bar, tau)
            else:
                bar -= tau * blur.adjoint(self._r)
            sweep.sweep(self._space, primal_rows.GIVEN, table[k : k + 1])
            if blur is not None:
                r_new = problem.data.prox_conjugate(self._r + sigma_r * blur.forward(bar), sigma_r)
                self._r += relaxation * (r_new - self._r)
        self._publish()

    def _publish(self) -> None:
        if self.problem.dual_blur is not None:
            self.state = State(self._regulariser_state.x, np.concatenate([self._regulariser_state.y, self._r[None]]))


class _PreconditionedDeblurring(_Deblurring):
    """The proximal step is a Fourier filter anyway, so −Δ/8τ can replace 1/τ as its metric, and still bounds σ∇*∇:

        û = (τL*L − Δ/8)⁻¹(τ(L*f − ∇*p) − Δu/8)

    Smooth parts of the image then take far longer steps.
    """

    def __init__(self, problem: TvProblem | TgvProblem, start: State | None, schedule: Schedule) -> None:
        super().__init__(problem, start, schedule)
        assert isinstance(problem.data, Quadratic)
        power, pulled_back = problem.normal_equation
        self._power = problem.data.weight * power
        self._pulled_back = (problem.data.weight * pulled_back).reshape(-1, *problem.f.shape[-2:])
        self._metric = (periodic_laplacian(problem.f.shape) / 8).astype(problem.f.dtype)
        self._right_side = np.empty_like(self._pulled_back)

    def _run(self, table: Array) -> None:
        space, bar = self._space, self._planes(self._space.layout.u_bar)
        for k, tau in enumerate(table[:, sweep.TAU_U].tolist()):
            sweep.descend(space, tau)
            laplacian_right_side(space, self._pulled_back, tau, self._right_side)
            bar[...] = fourier_filter(self._right_side, 1 / (tau * self._power + self._metric))
            sweep.sweep(space, primal_rows.GIVEN, table[k : k + 1])


class _GradientDenoising(_Fused):
    problem: GradientProblem

    def __init__(self, problem: GradientProblem, start: State | None, schedule: Schedule) -> None:
        layout = Layout(v=0, q=2, v_bar=5, f=7)
        super().__init__(problem, allocate(problem.f, layout, 9, False, (1.0, problem.alpha, 1.0)), (2, 3), schedule)
        self._planes(layout.f, 2)[...] = problem.slope
        self._threshold = 0.0
        self._warm(start)

    def _run(self, table: Array) -> None:
        if self.problem.delta2 is None:
            table[:, sweep.PROX] = table[:, sweep.TAU_V]
            sweep.sweep(self._space, primal_rows.SHRUNK, table)
            return
        for k in range(len(table)):  # Projecting onto the ℓ1 ball is shrinking by a length that depends on all rows.
            lengths = sweep.descend(self._space, float(table[k, sweep.TAU_V]))
            table[k, sweep.PROX] = self._threshold = simplex_threshold(lengths, self.problem.delta2, self._threshold)
            sweep.sweep(self._space, primal_rows.SHRUNK, table[k : k + 1])

    def objective(self) -> float:
        return super().objective() if self.problem.delta2 is not None else fused_bounds.gradient_objective(self._space)

    def lower_bound(self) -> float:
        return fused_bounds.gradient_lower_bound(self._space, self.problem)
