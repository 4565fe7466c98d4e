"""Deblurring as a sequence of denoising problems."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from varexp.errors import InputError, require_positive
from varexp.functionals.quadratic import Quadratic
from varexp.models.model import Case
from varexp.problems.composite import Composite
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import Array, State
from varexp.solvers.cp import ChambollePock
from varexp.solvers.driver.stepper import Solver
from varexp.solvers.total_variation import L2, TotalVariation, lacks_total_variation


@register("solver", "surrogate")
@dataclass(frozen=True)
class Surrogate(Solver):
    """Surrogate functionals for L2-TV with a blur L (Langer 2017, (5.5)).

        z = u − L*(Lu − f)/δ,    u ← argmin δ/2·‖· − z‖² + Σ α|∇·|,    with δ > ‖L‖².

    Each denoising problem gets `inner_iterations` steps of Chambolle–Pock, from where the last one ended.

    Attributes:
        delta: The δ of the iteration, which must exceed ‖L‖². By default it is 1.01‖L‖².
        inner_iterations: The steps of Chambolle–Pock for each denoising problem.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> blur = {"kernel": [[0.2, 0.6, 0.2]], "boundary": "periodic"}
        >>> varexp.restore(sample_image(), alpha=0.05, **blur, solver="surrogate").status
        'converged'

    Source:
        Langer, J. Math. Imaging Vis. 57 (2017).
    """

    delta: float | None = None
    inner_iterations: int = 10

    def __post_init__(self) -> None:
        require_positive("solver.delta", self.delta)
        require_positive("solver.inner_iterations", self.inner_iterations)

    def declines(self, case: Case) -> str | None:
        return lacks_total_variation(case.problem, L2, blur=True)

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        step = SurrogateStep(problem, self.inner_iterations, self.delta)
        state = State(start.x, start.y[:2])
        while True:
            state = step(state, step.blurred(state.x[0]) - problem.f)
            yield state


class SurrogateStep:
    """One step of (5.5) for  weight/2·‖Lu − g‖² + Σ α|∇u|, where L and α are the problem's."""

    def __init__(self, problem: Problem, iterations: int, delta: float | None = None, weight: float = 1.0) -> None:
        tv = TotalVariation.of(problem)
        self._problem, self.blur, self._iterations, self._weight = tv.problem, tv.blur, iterations, weight
        least = 1.0 if self.blur is None else self.blur.norm**2
        if delta is not None and delta <= least:
            raise InputError(f"solver.delta must exceed ‖L‖² = {least:.4g} for this blur, and {delta:g} doesn't.")
        self._delta = delta or (1.0 if self.blur is None else 1.01 * least)  # Without blur, one step is exact.
        self._solver = ChambollePock(tau=self._denoising(problem.f).balanced_tau())

    def blurred(self, u: Array) -> Array:
        return u if self.blur is None else self.blur.forward(u)

    def __call__(self, state: State, residual: Array) -> State:
        """The next state, given `residual` = Lu − g."""
        blur = self.blur
        z = state.x[0] - (residual if blur is None else blur.adjoint(residual)) / self._delta
        stepper = self._solver.stepper(self._denoising(z), state)
        stepper.advance(self._iterations)
        return stepper.state

    def _denoising(self, z: Array) -> Composite:
        return replace(
            self._problem, observed=z, data=Quadratic(self._weight * self._delta).of(self._problem.unknown - z)
        )
