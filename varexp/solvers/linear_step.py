"""What the splitting methods share: the linear equation in each iteration, and their warm start."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from varexp.models.model import Case
from varexp.operators.projections import inner
from varexp.operators.transforms import cosine_filter
from varexp.problems.composite import Composite
from varexp.problems.problem import Problem
from varexp.registry import name_of, nested
from varexp.result import Array, State
from varexp.solvers.driver.stepper import IteratorStepper, Solver, Stepper
from varexp.solvers.preconditioners.base import Preconditioner, Update, require
from varexp.solvers.preconditioners.fourier import FourierInverse
from varexp.solvers.preconditioners.red_black import BlockRedBlack, RedBlack
from varexp.solvers.preconditioners.system import LinearSystem

_Operator = Callable[[Array], Array]


def conjugate_gradients(
    matrix: _Operator, preconditioner: _Operator, b: Array, *, steps: int, reduction: float = 0.0
) -> Array:
    """Approximate A⁻¹b, starting from 0, until the residual has shrunk by the factor `reduction`.

    Both operators return new arrays, and b is overwritten with a residual.
    """
    x, residual = np.zeros_like(b), b
    direction = preconditioner(residual)
    size = first_size = inner(residual, direction)
    for remaining in reversed(range(steps)):
        product = matrix(direction)
        if (curvature := inner(direction, product)) <= 0:
            break
        x += size / curvature * direction
        if not remaining or size == 0:
            break
        residual -= size / curvature * product
        smoothed = preconditioner(residual)
        previous_size, size = size, inner(residual, smoothed)
        if size <= reduction**2 * first_size:
            break
        direction = smoothed + size / previous_size * direction
    return x


def accurate_inverse(matrix: _Operator, problem: Problem, shift: float, weights: Sequence[float]) -> _Operator:
    """Nearly the inverse of `matrix` = shift·I + Σ weights[i]·Kᵢ*Kᵢ. The cosine transform preconditions its blocks."""
    preconditioner: _Operator = np.copy
    if type(problem) is Composite:
        powers = {variable: np.full(problem.grid.shape, shift) for variable in problem.variables}
        for term, weight in zip(problem.dualised, weights, strict=True):
            for variable, factor, operator in term.argument.parts():
                known = np.ndim(operator.power_bound("cosine"))
                powers[variable] += (
                    weight * factor**2 * (operator.power_bound("cosine") if known else operator.noise_gain**2)
                )
        inverses = [np.divide(1, power, out=np.zeros_like(power), where=power > 0) for power in powers.values()]
        blocks = [np.broadcast_to(inverse, each.shape) for inverse, each in zip(inverses, powers, strict=True)]
        multiplier = problem.primal.joined(blocks, problem.f.dtype)
        preconditioner = partial(cosine_filter, multiplier=multiplier, axes=problem.grid.axes)
    return partial(conjugate_gradients, matrix, preconditioner, steps=50, reduction=0.03)


def accurate_inverse_of(system: LinearSystem) -> _Operator:
    terms = len(system.problem.dualised) if isinstance(system.problem, Composite) else 1
    return accurate_inverse(system.apply, system.problem, system.shifts[0], [system.mu] * terms)


def start_slope(problem: Problem, start: State) -> Array:
    """Kx for a warm start, and 0 for a cold one, whose y is 0.

    Douglas–Rachford iterates on ȳ = y ± sKx, so a solution is only a fixed point with that term. But from a cold start
    the term is the gradient of the noise, and working it off doubles the iterations.
    """
    return problem.forward(start.x) if start.y.any() else np.zeros_like(start.y)


class Splitting(Solver):
    """A solver with a linear equation in each iteration. `details["linear_step"]` names what it does about it."""

    def linear_step(self, problem: Problem) -> str:
        """The name of the preconditioner that runs on this problem, or "conjugate_gradients"."""
        raise NotImplementedError

    def stepper(self, problem: Problem, start: State | None, tol: float = 0.0) -> Stepper:
        stepper = super().stepper(problem, start, tol)
        assert isinstance(stepper, IteratorStepper)
        stepper.notes["linear_step"] = self.linear_step(problem)
        return stepper


def unit_system(problem: Problem, mu: float = 1.0) -> LinearSystem:
    """T = I + μK*K."""
    return LinearSystem(problem, (1.0,) * len(problem.start().x), mu)


def step_name(preconditioner: Preconditioner | None) -> str:
    return "conjugate_gradients" if preconditioner is None else name_of(preconditioner)


@dataclass(frozen=True, kw_only=True)
class Preconditioned(Splitting):
    """Bredies and Sun's solvers, which make one update with a feasible preconditioner.

    Attributes:
        preconditioner: How each iteration's linear equation is approximated. None takes Bredies and Sun's choice:
            `red_black` for TV, `block_red_black` for TGV and `fft` under a periodic blur. Where they have none,
            conjugate gradients solve the equation.
    """

    preconditioner: Preconditioner | None = field(default=None, metadata=nested("preconditioner"))

    def __post_init__(self) -> None:
        if self.preconditioner is not None:
            require("feasible", self.preconditioner, f"The solver {name_of(self)!r}")

    def _preconditioner_for(self, system: LinearSystem) -> Preconditioner | None:
        """None if the paper has none for this equation."""
        return self.preconditioner or usual_preconditioner(system)

    def _update(self, system: LinearSystem) -> Update:
        if (preconditioner := self._preconditioner_for(system)) is not None:
            return preconditioner.update(system)
        inverse = accurate_inverse_of(system)
        return lambda x, b: x + inverse(b - system.apply(x))


def usual_preconditioner(system: LinearSystem) -> Preconditioner | None:
    choices = RedBlack(), BlockRedBlack(), FourierInverse()
    return next((each for each in choices if not each.declines(Case(system=system))), None)
