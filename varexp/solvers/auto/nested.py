"""`auto` under an operator: several sweeps of the denoising kernels for each application of A and A*.

    û = the minimiser of regulariser(u) + ‖u − (x − T·A*r)‖²/2T within the bounds, roughly
    r̂ = prox_ΣD*(r + ΣA(2û − x)),        (x, r) += relaxation·(û − x, r̂ − r)

This is Chambolle–Pock with the whole regulariser in F. The denoising goes on from where it last stopped, for a few
sweeps, which together cost about as much as A. With one sweep it is plain Chambolle–Pock with K = (∇, A).
"""

import numpy as np

from varexp.functionals.absolute import Absolute
from varexp.functionals.lengths import Lengths
from varexp.kernels.image import primal_rows
from varexp.kernels.image.sweep import PROX, RHO
from varexp.operators.projections import norm
from varexp.problems.composite import Composite
from varexp.problems.structure import Structure, recognise
from varexp.result import Array, State
from varexp.solvers.auto.data_steps import data_step, is_least_squares
from varexp.solvers.auto.step_sizes import Balance
from varexp.solvers.fused.coverage import covers_regulariser
from varexp.solvers.fused.operators import AnyDataTerm

_SWEEPS, _SWEEPS_FILTERED, _SWEEPS_COSTLY = 5, 8, 20
"""For each iteration. A filtered step of r goes further, and so repays a better denoising. So does a costly A."""
_SWEEP_RELAXATION = 1.8
_LONGEST_SWEEP_STEP = 4.0
"""In units of T, which limits how far a sweep moves u. A longer step would only slow the regulariser's duals."""
_UNRELAXED_FROM, _PLAIN_FROM = 1000, 3000
"""A rough û has no proof of convergence. So a long solve stops over-relaxing, and in the end does single sweeps."""


def nests(problem: Composite) -> Structure | None:
    """The terms of a problem with an operator, if the kernels cover its regulariser and more sweeps pay.

    They don't if a costly, ill-conditioned A is what holds the solve back. Sampled Fourier data are well conditioned.
    Under the data term l1 they gain nothing, and the residual swings, which misleads the discrepancy rules.
    """
    operator = problem.operator
    if operator is None or problem.split != "plain" or problem.dualised != list(problem.terms):
        return None
    if (terms := recognise(problem)) is None or terms.first is None or not covers_regulariser(terms):
        return None
    if isinstance(terms.data, Absolute | Lengths):
        return None
    pays = operator.cheap or operator.complex_data or (is_least_squares(problem) and operator.data_bound is not None)
    return terms if pays else None


class Nested(AnyDataTerm):
    """An iteration is one application of A and of A*. `anchor` is x, and the state holds û."""

    schedule: Balance
    check_cost = 1

    def __init__(self, terms: Structure, start: State | None, schedule: Balance) -> None:
        super().__init__(terms, start, schedule)
        assert self._r is not None and terms.operator is not None
        self.data = data_step(self.problem, self._r)
        self._u, self._target = self._x[0], self._space.own_data()
        self.anchor = np.array(self._u)
        self.sweeps = (
            _SWEEPS_COSTLY if not terms.operator.cheap else _SWEEPS_FILTERED if self.data.filtered else _SWEEPS
        )
        self._prepared_for: Balance | None = None
        if start is not None:
            self.data.load()

    def resume(self, duals: bool = True) -> None:
        self.anchor[...], self._reviewed = self._u, []
        if duals:
            self.data.load()

    def advance(self, count: int) -> int:
        balance = self.schedule
        for _ in range(count):
            if balance.done >= balance.next_review:
                self.data.store()
                self._review()
                self._prepared_for = None
            if self._prepared_for is not balance:
                self._prepare()
            self._iterate(balance.tuning.relaxation if balance.done < _UNRELAXED_FROM else 1.0)
            balance.done += 1
        self.data.store()
        return count

    def _prepare(self) -> None:
        """The regulariser's steps take no account of A, whose share of 1/τ becomes the denoising's weight 1/T."""
        balance = self._prepared_for = self.schedule
        sigmas, taus = balance.sigmas, 1 / (balance.shares * self.problem.couplings**2)[:-1].sum(axis=0)
        sigma = float(sigmas[-1])
        if (excess := taus[0] * sigma * float(self.data.curvature.max()) / _LONGEST_SWEEP_STEP) > 1:
            taus, sigmas = taus / excess, sigmas * excess
        self.data.prepare(sigma)
        weight = np.asarray(sigma * self.data.curvature)
        self._space.set_weight(weight)
        self._descent = -1 / weight
        self._table = np.empty((self.sweeps if balance.done < _PLAIN_FROM else 1, 6), self._u.dtype)
        self._table[:] = taus[0], taus[-1], sigmas[0], sigmas[-2], _SWEEP_RELAXATION, 0
        self._prox = primal_rows.WEIGHTED
        if self.problem.box is None and not weight.ndim:  # The kernel that plain denoising has already compiled.
            self._prox, self._table[:, PROX] = primal_rows.SCALED, 1 / (1 + taus[0] * weight)
        self._table[-1, RHO] = 1  # So that û is inside its bounds, and doesn't swing from sweep to sweep.

    def _iterate(self, relaxation: float) -> None:
        anchor, move = self.anchor, self.data.pull()
        move *= self._descent
        np.add(anchor, move, out=self._target)
        self._space.sweep(self._prox, self._table)
        np.subtract(self._u, anchor, out=move)
        extrapolated = self._u + move
        move *= relaxation
        anchor += move
        self.data.ascend(extrapolated, relaxation)

    def _measured(self, moves: list[Array], duals: list[Array]) -> tuple[Array, Array]:
        spreads, lengths = super()._measured(moves, duals)
        lengths[-1] = self.data.length(duals[-1])
        if self.data.curvature.ndim:
            spreads[-1, 0] = norm(moves[0] * np.sqrt(self._rows(self.data.curvature)))
        if lengths[-1] > (even := self.schedule.sigmas[-1] * spreads[-1, 0]):  # The review is about to shorten T.
            lengths[-1] = np.clip(lengths[-1] / self.data.reluctance, even, even * self.data.fastest_fall)
        return spreads, lengths
