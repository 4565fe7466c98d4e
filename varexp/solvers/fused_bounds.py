"""`Problem.objective` and `Problem.lower_bound` without blur, from the sums of one compiled pass each."""

import numpy as np

from varexp.kernels import energy
from varexp.kernels.sweep import row_bands
from varexp.kernels.threads import in_parallel
from varexp.kernels.workspace import ABSENT, Workspace
from varexp.models.gradient_problem import GradientProblem
from varexp.models.tgv_problem import TgvProblem
from varexp.models.tv_problem import TvProblem
from varexp.operators.functionals import Absolute, Ball


def _term(problem: TvProblem | TgvProblem) -> int:
    if isinstance(problem.data, Absolute):
        return energy.BOXED_ABSOLUTE if isinstance(problem, TvProblem) else energy.ABSOLUTE
    weighted = not isinstance(problem.data, Ball) and isinstance(problem.data.weight, np.ndarray)
    return energy.BOXED_QUADRATIC if weighted and isinstance(problem, TvProblem) else energy.QUADRATIC


def _primal_sums(space: Workspace, image: int, term: int) -> list[float]:
    rows = np.zeros((len(space.planes) - 1, 3))
    in_parallel(lambda band: energy.primal_sums(space, image, term, rows, *band), row_bands(space))
    return list(rows.sum(axis=0).tolist())


def _dual_sums(space: Workspace, term: int, box: tuple[float, float] = (0.0, 0.0)) -> tuple[float, float, float]:
    """The pairing, the squares, and by which factor p or s is too long."""
    rows, limits = np.zeros((len(space.planes) - 1, 4)), np.array(box, space.planes.dtype)
    in_parallel(lambda band: energy.dual_sums(space, term, limits, rows, *band), row_bands(space))
    pairing, squares = rows[:, : energy.DATA_EXCESS].sum(axis=0).tolist()
    return pairing, squares, float(rows[:, energy.DATA_EXCESS :].max()) ** 0.5


def image_objective(space: Workspace, problem: TvProblem | TgvProblem) -> float:
    """With a constraint, the plane of ū must hold the feasible image."""
    if isinstance(problem.data, Ball):
        return sum(_primal_sums(space, space.layout.u_bar, energy.QUADRATIC)[1:])
    return sum(_primal_sums(space, space.layout.u, _term(problem)))


def image_lower_bound(space: Workspace, problem: TvProblem | TgvProblem) -> float:
    term = _term(problem)
    boxed = isinstance(problem, TvProblem) and term != energy.QUADRATIC
    pairing, squares, excess = _dual_sums(space, term, problem.value_range if boxed else (0.0, 0.0))  # type: ignore[union-attr]
    scale = 1 / max(excess, 1.0)
    if isinstance(problem.data, Ball):
        return max(-scale * (pairing + problem.data.radius * squares**0.5), 0.0)
    return max(0.0, -scale * pairing - scale**2 * squares / 2)


def gradient_objective(space: Workspace) -> float:
    return sum(_primal_sums(space, ABSENT, energy.QUADRATIC))


def gradient_lower_bound(space: Workspace, problem: GradientProblem) -> float:
    pairing, _, longest = _dual_sums(space, energy.QUADRATIC)
    return max(-pairing / max(longest, 1.0) if problem.delta2 is None else -pairing - problem.delta2 * longest, 0.0)
