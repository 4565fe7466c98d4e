"""A TV or TGV problem as min ½⟨Qx, x⟩ − ⟨f₀, x⟩ + G(Kx), which is what `pdrq` and `admm` solve."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from varexp.functionals.functional import Term
from varexp.problems.problem import Problem
from varexp.result import Array, State
from varexp.solvers.linear_step import start_slope
from varexp.solvers.preconditioners.base import Preconditioner
from varexp.solvers.preconditioners.fourier import FourierInverse
from varexp.solvers.preconditioners.system import LinearSystem
from varexp.solvers.total_variation import L1, L2, TotalVariation, lacks_total_variation


def lacks_quadratic_form(problem: Problem) -> str | None:
    if reason := lacks_total_variation(problem, L2, L1, blur=True, or_tgv=True):
        return reason
    tv = TotalVariation.of(problem)
    if tv.blur is not None and (tv.blur.boundary != "periodic" or len(tv.problem.variables) > 1):
        return "it can undo only a periodic blur, and only with TV"
    return None


class QuadraticForm:
    """An L2 data term gives Q = L*L and f₀ = L*f. An L1 term moves into G, with a dual r as y's last component.

    The regulariser's dual has the step `step`, and r has `data_step`. S is the diagonal matrix of these steps.
    """

    def __init__(self, problem: Problem, step: float, data_step: float) -> None:
        tv = TotalVariation.of(problem)
        self._given, self._blur = tv.problem, tv.blur
        self._regulariser = replace(self._given, data=Term(self._given.data.functional, self._given.unknown))
        self._quadratic = type(self._given.data.uncentred) is L2
        self._split = self._regulariser if self._quadratic else replace(self._given, split="dual")
        self._step, self._data_step = step, data_step
        shifts = (1.0 if self._quadratic else data_step, 0.0, 0.0)[: self._given.primal.shape[0]]
        self.system = LinearSystem(self._regulariser, shifts, step, self._blur)

    def start(self, state: State) -> tuple[Array, Array, Array]:
        """x, y and SKx. A dual r that the state lacks comes from the optimality condition K*y = 0."""
        x, y = state.x.copy(), state.y[: self._split.dual.shape[0]]
        if len(y) < self._split.dual.shape[0]:
            y = np.concatenate([y, -self._regulariser.adjoint(y)[:1]])
        return x, y, self._scaled(start_slope(self._split, State(x, y)))

    def state(self, x: Array, y: Array) -> State:
        return State(x, y[: self._given.dual.shape[0]])

    def prox_g_star(self, y: Array) -> Array:
        # The regulariser's share is a projection, which needs no step.
        return self._split.prox_g_star(y, self._data_step)

    def update(self, preconditioner: Preconditioner | None) -> Callable[..., tuple[Array, Array]]:
        """(x, ȳ) ↦ x⁺ and SKx⁺, where x⁺ is one update of x towards the solution of (Q + K*SK)x = f₀ − K*ȳ."""
        assert preconditioner is not None
        system = self.system
        if isinstance(preconditioner, FourierInverse) and system.blur is not None and not self._quadratic:
            return self._step_through_blur(preconditioner, system)
        update = preconditioner.update(system)
        f0 = np.zeros(system.shape, system.dtype)
        if self._quadratic:
            f0[0] = self._given.f if self._blur is None else self._blur.adjoint(self._given.f)
        one_step = self._quadratic or self._step == self._data_step

        def step(x: Array, y_bar: Array) -> tuple[Array, Array]:
            b = self._split.adjoint(y_bar)
            x = update(x, np.subtract(f0, b, out=b))
            # x has fewer components than Kx, and so is cheaper to scale.
            return x, self._split.forward(self._step * x) if one_step else self._scaled(self._split.forward(x))

        return step

    def _step_through_blur(self, fourier: FourierInverse, system: LinearSystem) -> Callable[..., tuple[Array, Array]]:
        update = fourier.update_through_blur(system)

        def step(x: Array, y_bar: Array) -> tuple[Array, Array]:
            x, blurred = update(x, -self._regulariser.adjoint(y_bar), y_bar[-1])
            return x, self._scaled(np.concatenate([self._regulariser.forward(x), blurred]))

        return step

    def _scaled(self, y: Array) -> Array:
        y[: self._regulariser.dual.shape[0]] *= self._step
        y[self._regulariser.dual.shape[0] :] *= self._data_step
        return y
