"""The kernels do the regulariser's part of each iteration, and the data term's is done in between."""

import numpy as np

from varexp.kernels.image import primal_rows
from varexp.problems.structure import Structure
from varexp.result import Array, State
from varexp.solvers.fused.engine import Fused
from varexp.solvers.fused.steps import Schedule


class AnyDataTerm(Fused):
    """Any functional of the image in F, and perhaps a data term with any operator A and the dual r in G."""

    check_cost = 4

    def __init__(self, terms: Structure, start: State | None, schedule: Schedule) -> None:
        problem = terms.problem
        self._r = np.zeros(problem.data.argument.shape, problem.f.dtype) if problem.data in problem.dualised else None
        super().__init__(terms, np.ascontiguousarray(problem.first_guess), start, schedule)
        self._bar = self._space.view(self._space.layout.u_bar)[0]

    def _load(self, state: State) -> None:
        super()._load(state)
        if self._r is not None:
            self._r[...] = self.problem.dual.views(state.y)[-1]

    @property
    def state(self) -> State:  # type: ignore[override]
        if self._r is None:
            return State(self._x, self._y)
        return State(self._x, self.problem.dual.joined([*self._duals, self._r], self._r.dtype))

    @property
    def arrays(self) -> tuple[list[Array], list[Array]]:
        return [self._x], [self._y] if self._r is None else [self._y, self._r]

    def _run(self, table: Array) -> None:
        problem, bar, r = self.problem, self._bar, self._r
        operator, direct = problem.data.argument.parts()[0].operator, problem.direct.get(problem.unknown)
        for k, (tau, *_, relaxation, sigma_r) in enumerate(table.tolist()):
            self._space.descend(tau)
            if r is not None:
                bar -= tau * operator.adjoint(r)
            if direct is not None:
                bar[...] = direct.prox(bar, tau)
            self._space.sweep(primal_rows.GIVEN, table[k : k + 1])
            if r is not None:
                ascent = r + sigma_r * operator.forward(np.ascontiguousarray(bar))
                r += relaxation * (problem.data.functional.prox_conjugate(ascent, sigma_r) - r)

    def _samples(self) -> tuple[list[Array], float]:
        blocks, factor = super()._samples()
        return blocks if self._r is None else [*blocks, self._r / factor], factor
