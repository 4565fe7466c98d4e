"""Deblurring as a sequence of denoising problems."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from varexp.errors import InputError, require_positive
from varexp.models.model import Traits
from varexp.models.problem import Problem
from varexp.models.tv_problem import TvProblem
from varexp.operators.functionals import Quadratic
from varexp.registry import register
from varexp.result import Array, State
from varexp.solvers.cp import ChambollePock
from varexp.solvers.stepper import start_stepper


@register("solver", "surrogate")
@dataclass(frozen=True)
class Surrogate:
    """Surrogate functionals for L2-TV with a blur L (Langer 2017, (5.5)).

        z = u − L*(Lu − f)/δ,    u ← argmin δ/2·‖· − z‖² + Σ α|∇·|,    with δ > ‖L‖².

    Each denoising problem gets `inner_iterations` steps of Chambolle–Pock, from where the last one ended.
    """

    delta: float | None = None
    """None is 1.01‖L‖²."""
    inner_iterations: int = 10

    def __post_init__(self) -> None:
        require_positive("solver.delta", self.delta)
        require_positive("solver.inner_iterations", self.inner_iterations)

    def accepts(self, traits: Traits) -> bool:
        return traits.model == "tv" and traits.fidelity == "l2" and not traits.data_weight

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        assert isinstance(problem, TvProblem)
        step = SurrogateStep(problem, self.inner_iterations, self.delta)
        state = State(start.x, start.y[:2])
        while True:
            state = step(state, step.blurred(state.x[0]) - problem.f)
            yield state


class SurrogateStep:
    """One step of (5.5) for  weight/2·‖Lu − g‖² + Σ α|∇u|, where L and α are the problem's."""

    def __init__(self, problem: TvProblem, iterations: int, delta: float | None = None, weight: float = 1.0) -> None:
        self._problem, self._iterations, self._weight = problem, iterations, weight
        least = 1.0 if problem.blur is None else problem.blur.norm**2
        if delta is not None and delta <= least:
            raise InputError(f"solver.delta must exceed ‖L‖² = {least:.4g} for this blur, and {delta:g} doesn't.")
        self._delta = delta or (1.0 if problem.blur is None else 1.01 * least)  # Without blur, one step is exact.
        self._solver = ChambollePock(tau=self._denoising(problem.f).balanced_tau())

    def blurred(self, u: Array) -> Array:
        return u if self._problem.blur is None else self._problem.blur.forward(u)

    def __call__(self, state: State, residual: Array) -> State:
        """The next state, given `residual` = Lu − g."""
        blur = self._problem.blur
        z = state.x[0] - (residual if blur is None else blur.adjoint(residual)) / self._delta
        stepper = start_stepper(self._solver, self._denoising(z), state)
        stepper.advance(self._iterations)
        return stepper.state

    def _denoising(self, z: Array) -> TvProblem:
        return replace(self._problem, data=Quadratic(z, self._weight * self._delta), blur=None)
