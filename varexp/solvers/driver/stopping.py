"""Stopping rules. Each measures one error, and a solve has converged once that is at most `tol`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar, Literal

import numpy as np

from varexp.errors import InputError, require_non_negative, require_positive
from varexp.models.model import Case
from varexp.operators.gradient import gradient
from varexp.operators.projections import magnitude, norm, total
from varexp.operators.symmetrised import symmetrised
from varexp.problems.composite import Composite
from varexp.problems.problem import Problem
from varexp.problems.structure import recognise
from varexp.registry import register
from varexp.result import Array, Reference, State
from varexp.solvers.driver.checkpoint import Checkpoint
from varexp.solvers.driver.precision import negligible
from varexp.solvers.total_variation import L2, lacks_total_variation

Measure = Callable[[Checkpoint], float]


@dataclass(frozen=True)
class StopRule(ABC):
    """Measures one error, and ends the solve once that is small enough.

    Attributes:
        tol: The error at which the solve has converged. With 0, it goes on until `max_iter`.
        max_iter: The most iterations of a solve.
        every: The number of iterations between checks. With 0, it grows with the count.
        milestones: Further tolerances. The result's details say when the error first fell below each.
    """

    tol: float = 1e-4
    max_iter: int = 10_000
    every: int = 0
    milestones: tuple[float, ...] = ()

    needs_reference: ClassVar[bool] = False
    needs_previous: ClassVar[bool] = False
    """Whether the measure must also see the iterate just before each check."""

    def __post_init__(self) -> None:
        for name in ("tol", "max_iter", "every"):
            require_non_negative(name, getattr(self, name))
        for milestone in self.milestones:
            require_positive("A milestone", milestone)

    @abstractmethod
    def measure(self, problem: Problem, reference: Reference | None) -> Measure:
        """The error of a checkpoint, for one solve of `problem`."""

    def for_first_stage(self) -> "StopRule":
        """The rule for a stage before the last, which has neither an image nor a reference of its own."""
        return RelativeGap(self.tol, self.max_iter, self.every)


@register("stop", "relative_gap")
@dataclass(frozen=True)
class RelativeGap(StopRule):
    """gap / |objective|.

    An objective down at the rounding of the data counts as a minimum of 0. A model without a lower bound has no gap,
    and its error is that of the optimality conditions.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> result = varexp.restore(sample_image(), alpha=0.1, tol=1e-6)
        >>> result.gap <= 1e-6 * result.objective
        True
    """

    def measure(self, problem: Problem, reference: Reference | None) -> Measure:
        zero = cache(lambda: negligible(problem))

        def relative_gap(point: Checkpoint) -> float:
            if point.lower_bound == -math.inf:
                return relative_residual(problem, point.state)
            error = _ratio(point.gap, abs(point.objective))
            if error > self.tol > 0 and 2 * point.gap >= abs(point.objective) and point.gap <= zero():
                return self.tol * point.gap / zero()
            return error

        return relative_gap


_STRICTNESS = 10.0
"""The objective's relative error is often several times these residuals."""


def relative_residual(problem: Problem, state: State) -> float:
    """The larger of the residuals of −K*y ∈ ∂F(x) and Kx ∈ ∂G*(y), each relative to the terms in it."""
    x, y, _ = problem.adopt(state)
    tau = problem.balanced_tau()
    sigma = 1 / (tau * problem.norm_squared)
    pull, slope = problem.adjoint(y), problem.forward(x)
    primal = norm(x - problem.prox_f(x - tau * pull, tau)) / tau
    dual = norm(y - problem.prox_g_star(y + sigma * slope, sigma)) / sigma
    tiny = 1e-8 * problem.contrast * x.size**0.5
    sizes = problem.norm_squared**0.5 * norm(y) + tiny / tau, norm(slope) + 1e4 * tiny * problem.norm_squared**0.5
    return _STRICTNESS * max(primal / sizes[0], dual / sizes[1])


def _ratio(error: float, size: float) -> float:
    return error / size if size else (0.0 if error == 0 else math.inf)


@register("stop", "gap_per_pixel")
@dataclass(frozen=True)
class GapPerPixel(StopRule):
    """gap / (number of pixels).

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.1, stop="gap_per_pixel", tol=1e-6).status
        'converged'

    Source:
        Bredies and Sun, J. Math. Imaging Vis. 52 (2015), §5.
    """

    def measure(self, problem: Problem, reference: Reference | None) -> Measure:
        return lambda point: point.gap / problem.f.size


@register("stop", "cw_gap")
@dataclass(frozen=True)
class CwGap(StopRule):
    """Bredies and Sun's gap for L2-TGV denoising, (35) and (36), for each pixel.

    It prices a violation of p = E*q at C·‖p − E*q‖∞, where C bounds ‖v‖₁ at the minimum. Every gap gives such a
    bound, C = 2(√(32N·gap) + ‖∇u‖₁), and the smallest so far is kept.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha1=0.1, solver="pdrq", stop="cw_gap", tol=1e-3).status
        'converged'

    Source:
        Bredies and Sun, J. Math. Imaging Vis. 52 (2015), §5.
    """

    def declines(self, case: Case) -> str | None:
        terms = recognise(case.problem)
        return (
            "it needs TGV"
            if terms is None or terms.second is None
            else lacks_total_variation(case.problem, L2, or_tgv=True)
        )

    def measure(self, problem: Problem, reference: Reference | None) -> Measure:
        assert isinstance(problem, Composite)
        grid, pixels = problem.grid, problem.f.size
        nabla, e = gradient.on(grid), symmetrised.on(grid)

        def size_bound(u: Array, gap: float) -> float:
            return 2 * (math.sqrt(32 * pixels * max(gap, 0)) + total(magnitude(nabla.forward(u), grid)))

        bound = size_bound(problem.f, problem.objective(problem.start().x))

        def cw_gap(point: Checkpoint) -> float:
            nonlocal bound
            x, y = point.state.x, problem.prox_g_star(point.state.y, 1.0)
            violation = float(magnitude(y[:2] - e.adjoint(y[2:]), grid).max())
            price = max(bound, total(magnitude(x[1:], grid))) * violation
            gap = point.objective + problem.data.functional.conjugate(-nabla.adjoint(y[:2])) + price
            bound = min(bound, size_bound(x[0], gap))
            return gap / pixels

        return cw_gap


@dataclass(frozen=True)
class ReferenceRule(StopRule):
    """A rule that compares with an accurate solution, found by `auto` in float64.

    Attributes:
        reference_tol: The relative gap to which the reference is solved.
        reference_max_iter: The most iterations of the reference's solve.
    """

    reference_tol: float = 1e-8
    reference_max_iter: int = 50_000

    needs_reference = True

    def reference_stop(self) -> StopRule:
        return RelativeGap(self.reference_tol, self.reference_max_iter)


def _fitting(reference: Reference | None, problem: Problem) -> Reference:
    if reference is None or reference.image.shape != (
        problem.grid.array_shape if isinstance(problem, Composite) else problem.f.shape
    ):
        raise InputError("This stopping rule needs a reference solution of the image's shape.")
    return reference


@register("stop", "energy_error")
@dataclass(frozen=True)
class EnergyError(ReferenceRule):
    """(objective − reference's objective) / reference's objective.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.1, stop="energy_error", tol=1e-3).status
        'converged'
    """

    def measure(self, problem: Problem, reference: Reference | None) -> Measure:
        best = _fitting(reference, problem).objective
        return lambda point: _ratio(point.objective - best, abs(best))


@register("stop", "distance")
@dataclass(frozen=True)
class Distance(ReferenceRule):
    """‖u − reference‖₂ / ‖reference‖₂, or the root mean square of u − reference if not `relative`.

    Attributes:
        relative: Whether the distance is divided by the reference's norm, or by the root of the number of values.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.1, stop="distance", tol=1e-3).status
        'converged'
    """

    relative: bool = True

    def measure(self, problem: Problem, reference: Reference | None) -> Measure:
        best = _fitting(reference, problem).image
        size = norm(best) if self.relative else best.size**0.5
        return lambda point: _ratio(norm(point.image - best), size)


@register("stop", "change")
@dataclass(frozen=True)
class Change(StopRule):
    """‖u − previous u‖₂ / ‖previous u‖₂. The first iteration doesn't count: many methods only move the dual in it.

    With `norm="spectral"` both norms are the image's largest singular value, which is MATLAB's `norm` of a matrix.

    Attributes:
        norm: Whether an image's norm is the root of its sum of squares, or its largest singular value.
        dual: Whether the dual variable must settle too. The error is then the larger of the two changes.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.1, stop="change", tol=1e-3).status
        'converged'

    Source:
        Bentbib, Bouhamidi and Kreit, Electron. Trans. Numer. Anal. 48 (2018).
    """

    norm: Literal["frobenius", "spectral"] = "frobenius"
    dual: bool = False

    needs_previous = True

    def measure(self, problem: Problem, reference: Reference | None) -> Measure:
        previous: list[Array] = []
        previous_iteration = -1
        size = norm if self.norm == "frobenius" else spectral_norm

        def change(point: Checkpoint) -> float:
            nonlocal previous, previous_iteration
            follows = point.iteration == previous_iteration + 1
            current = [point.image, np.array(point.state.y)] if self.dual else [point.image]
            changes = (_ratio(size(new - old), size(old)) for new, old in zip(current, previous, strict=True))
            error = max(changes) if follows and previous else math.nan
            previous, previous_iteration = current, point.iteration
            return error

        return change


_SMALL = 64
"""Up to this side, a full decomposition is faster than Lanczos' method."""


def spectral_norm(image: Array) -> float:
    """To about four digits. The channels of a colour image, or the slices of a volume, are stacked as rows."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    scale = float(np.abs(image).max())
    if not 0 < scale < np.inf:
        return scale
    matrix = (image / scale).reshape(-1, image.shape[-1])
    if min(matrix.shape) <= _SMALL:
        return scale * float(np.linalg.norm(matrix, 2))
    # Lanczos needs a few dozen products, where a full decomposition would cost a hundred iterations of a solver.
    side = matrix.shape[1]
    gram = LinearOperator((side, side), matvec=lambda v: matrix.T @ (matrix @ v), dtype=matrix.dtype)
    start = np.random.default_rng(0).random(side).astype(matrix.dtype)
    return scale * float(eigsh(gram, k=1, ncv=10, tol=1e-3, v0=start, return_eigenvectors=False)[0]) ** 0.5


@register("stop", "time_budget")
@dataclass(frozen=True)
class TimeBudget(RelativeGap):
    """The relative gap, but for at most `seconds` of solver time in each stage. Running out has the status max_iter.

    Attributes:
        seconds: The solver time that each stage may take.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> stop = {"name": "time_budget", "seconds": 0.01}
        >>> varexp.restore(sample_image(), alpha=0.1, stop=stop).status
        'max_iter'
    """

    tol: float = 0.0
    max_iter: int = 1_000_000_000
    seconds: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("seconds", self.seconds)

    def for_first_stage(self) -> StopRule:
        return replace(self, milestones=())
