"""The kernels do the regulariser's part of each iteration, and the data term's is done in between."""

from functools import partial

import numpy as np

from varexp.kernels.image import primal_rows
from varexp.kernels.image.deblurring import laplacian_right_side
from varexp.kernels.image.sweep import TAU_U
from varexp.kernels.threads import in_parallel
from varexp.operators.projections import norm
from varexp.operators.transforms import filtered, laplacian_eigenvalues
from varexp.problems.structure import Structure
from varexp.result import Array, State
from varexp.solvers.fused.engine import Fused
from varexp.solvers.fused.spaces import ImageKernels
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


class FilteredLeastSquares(AnyDataTerm):
    """The proximal step is a filter anyway, so −Δ/8τ can replace 1/τ as its metric, and still bounds σ∇*∇:

        û = (τA*A − Δ/8)⁻¹(τ(A*f − ∇*p) − Δu/8)

    Smooth parts of the image then take far longer steps.
    """

    def __init__(self, terms: Structure, start: State | None, schedule: Schedule) -> None:
        super().__init__(terms, start, schedule)
        problem, squares = terms.problem, terms.problem.least_squares
        assert squares is not None
        (self._basis, self._power), self._pull = squares.curvature, squares.pull.reshape(-1, *problem.grid.shape)
        self._metric = (laplacian_eigenvalues(problem.grid, self._basis) / 8).astype(problem.f.dtype)
        self._right_side = np.empty_like(self._pull)
        self._filter = (0.0, self._metric)

    def _run(self, table: Array) -> None:
        space, periodic, right = self._space, self._basis == "fourier", self._right_side
        assert isinstance(space, ImageKernels)
        for k, tau in enumerate(table[:, TAU_U].tolist()):
            if tau != self._filter[0]:
                self._filter = (tau, 1 / (tau * self._power + self._metric))
            space.descend(tau)
            right_side = partial(laplacian_right_side, space.memory, self._pull, tau, periodic, right)
            in_parallel(lambda band: right_side(*band), space.bands)  # noqa: B023
            self._bar[...] = filtered(right, self._filter[1], self._basis, 2).reshape(self._bar.shape)
            space.sweep(primal_rows.GIVEN, table[k : k + 1])

    def _spreads(self, moves: list[Array]) -> Array:
        """In this metric the image's move counts as ‖∇Δu‖. The sampled rows give its differences along them."""
        spreads = super()._spreads(moves)
        spreads[0, 0] = 2**0.5 * norm(np.diff(moves[0]))
        return spreads
