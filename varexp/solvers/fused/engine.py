"""What all steppers on the fused kernels share."""

import math

import numpy as np

from varexp.operators.projections import norm
from varexp.problems.structure import Structure
from varexp.result import Array, State
from varexp.solvers.fused.spaces import ImageKernels, Space, VolumeKernels
from varexp.solvers.fused.steps import Schedule, Scheduled

_LONGEST_SWEEP = 256
"""Iterations in one compiled call, which Ctrl-C can't interrupt."""
_SAMPLE = 10_000
"""About how many pixels a review of the steps looks at."""


class Fused(Scheduled):
    """Relaxed Chambolle–Pock, with x and the regulariser's duals as the first planes of a `Space`."""

    check_cost = 5

    def __init__(self, terms: Structure, f: Array, start: State | None, schedule: Schedule) -> None:
        """`f` is what the kernels take for the data."""
        self.problem, self._terms, self.schedule = terms.problem, terms, schedule
        problem = terms.problem
        self._space: Space = (ImageKernels if problem.grid.axes == 2 else VolumeKernels)(terms, f)
        sizes = [math.prod(term.argument.shape) // problem.grid.size for term in problem.regulariser]
        self._x = self._space.view(0, problem.primal.shape[0])
        self._y = self._space.view(len(self._x), sum(sizes))
        self._duals = [self._y[: sizes[0]], self._y[sizes[0] :]][: len(sizes)]
        self._reviewed: list[Array] = []
        if start is not None:
            self._load(problem.adopt(start))
        elif problem.first_guess is not f:
            problem.primal.views(self._x)[0][...] = problem.first_guess

    def _load(self, state: State) -> None:
        self._x[...] = state.x
        for own, given in zip(self._duals, self.problem.dual.views(state.y), strict=False):
            own[...] = given

    @property
    def state(self) -> State:  # type: ignore[override]
        return State(self._x, self._y)

    @property
    def arrays(self) -> tuple[list[Array], list[Array]]:
        return [self._x], [self._y]

    @property
    def status(self) -> None:
        return None

    def advance(self, count: int) -> int:
        schedule, end = self.schedule, self.schedule.done + count
        while schedule.done < end:
            if schedule.done >= schedule.next_review:
                self._review()
            length = min(end - schedule.done, schedule.next_review - schedule.done, _LONGEST_SWEEP)
            table = np.empty((length, 6), self.problem.f.dtype)
            for column, values in enumerate(schedule.steps(length)):
                table[:, column] = values
            self._run(table)
        return count

    def _run(self, table: Array) -> None:
        """Do the iterations of `table`, whose last column comes in as σ_r and goes to the kernel as PROX."""
        raise NotImplementedError

    def _samples(self) -> tuple[list[Array], float]:
        """Some rows of each variable and each dual, and by what factor their norms fall short."""
        blocks = [self._rows(block).copy() for block in (*self.problem.primal.views(self._x), *self._duals)]
        return blocks, (self.problem.grid.shape[-2] / blocks[0].shape[-2]) ** 0.5

    def _rows(self, field: Array) -> Array:
        grid = self.problem.grid
        holes = self._terms.data.dual_room is not None  # A small one must not fall between the rows.
        stride = min(max(grid.size // _SAMPLE, 1), 5 if holes else 32, grid.shape[-2])
        return field[..., stride // 2 :: stride, :]

    def _review(self) -> None:
        (now, factor), before = self._samples(), self._reviewed
        self._reviewed = now
        if not before:
            return self.schedule.review(None, None)
        moves, variables = (
            [np.subtract(a, b, out=b) for a, b in zip(now, before, strict=True)],
            len(self.problem.variables),
        )
        spreads, lengths = self._measured(moves[:variables], moves[variables:])
        return self.schedule.review(factor * spreads, factor * lengths)

    def _measured(self, moves: list[Array], duals: list[Array]) -> tuple[Array, Array]:
        """The sizes of the variables' moves as each term sees them, and those of the duals' moves."""
        return self.problem.couplings * [norm(move) for move in moves], np.array([norm(move) for move in duals])
