"""Meets the dual equations that no scaling and no Poisson solve can, by conjugate gradients or a factorisation.

Under a weight of 0 a dual must be exactly 0, and scaling all duals down doesn't get it there. So the free duals are
corrected, by the least amount, until the pivots' duals have their required values at those *fixed* entries, and the
left-over equations hold.
"""

from functools import cached_property
from typing import Any

import numpy as np

from varexp.functionals.box import Box
from varexp.operators.operator import Sparse
from varexp.operators.projections import norm
from varexp.operators.transforms import cosine_filter
from varexp.problems.blocks import Blocks, stacked_matrix
from varexp.problems.certificate.elimination import Elimination
from varexp.problems.certificate.equations import Duals
from varexp.result import Array

_ROUNDING = 1e-13
"""An equation holds once its error is this share of the terms in it."""
_CG_STEPS = 600


class IterativeCorrection:
    """The least change of the free duals that meets all equations of an `Elimination`."""

    def __init__(self, change: Elimination) -> None:
        self._change, grid = change, change.variables[0].grid
        self._primal = Blocks([variable.shape for variable in change.variables], grid)
        self._dual = Blocks([term.argument.shape for term in change.free.values()], grid)
        rooms = [term.functional.dual_room for term in change.pivots.values()]
        fixed = [False if room is None else ~room for room in rooms] + [True] * len(change.left_over)
        self._fixed = np.flatnonzero(self._spread(self._primal, fixed))
        self._norms = [term.argument.gain() for term in change.free.values()]
        free = [False if isinstance(t.functional, Box) else t.functional.dual_room for t in change.free.values()]
        self._shares = [1.0 if room is None else room for room in free]
        self._freedom = self._spread(
            self._dual, [a / size**2 for a, size in zip(self._shares, self._norms, strict=True)]
        )
        self._factor: Any = None

    @staticmethod
    def _spread(blocks: Blocks, values: list[Any]) -> Array:
        pairs = zip(values, blocks.shapes, strict=True)
        return np.concatenate([np.broadcast_to(value, shape).ravel() for value, shape in pairs])

    def met(self, duals: Duals) -> Duals | None:
        """The corrected duals, or None if the equations could not be met."""
        change = self._change
        pulls = change.pulls(duals)
        wanted = [term.functional.dual_feasible(pulls[variable]) for variable, term in change.pivots.items()]
        target = self._spread(self._primal, wanted + [0.0] * len(change.left_over))[self._fixed]
        size = sum(norm(dual) * gain for dual, gain in zip(duals.values(), self._norms, strict=True))
        y = self._spread(self._dual, list(duals.values()))
        for _ in range(4):
            if norm(error := self._pulls(y) - target) <= _ROUNDING * size:
                return self._as_duals(y)
            y += self._freedom * self._forward(self._solve(error, _ROUNDING * size / 2))
        return None

    def _as_duals(self, y: Array) -> Duals:
        return dict(zip(self._change.free, self._dual.views(y.reshape(self._dual.shape)), strict=True))

    def _pulls(self, y: Array) -> Array:
        return self._spread(self._primal, list(self._change.pulls(self._as_duals(y)).values()))[self._fixed]

    def _values(self, multipliers: Array) -> dict[Any, Array]:
        x = np.zeros(self._primal.shape)
        x.flat[self._fixed] = multipliers
        return dict(zip(self._change.variables, self._primal.views(x), strict=True))

    def _forward(self, multipliers: Array) -> Array:
        values = self._values(multipliers)
        return self._spread(self._dual, [term.argument.value(values) for term in self._change.free.values()])

    @cached_property
    def _gram(self) -> Sparse | None:
        """The equations' matrix times its transpose, if all operators have a matrix."""
        from scipy import sparse

        held = [each for each in self._change.variables if self._values(np.ones(len(self._fixed)))[each].any()]
        matrix = stacked_matrix([term.argument for term in self._change.free.values()], held)
        if matrix is None:
            return None
        marks = self._values(np.ones(len(self._fixed)))
        columns = matrix.tocsc()[:, np.flatnonzero(np.concatenate([marks[each].ravel() for each in held]))]
        return (columns.T @ sparse.diags_array(self._freedom) @ columns).tocsr()

    def _solve(self, error: Array, accuracy: float) -> Array:
        """Scattered pixels make a well-conditioned system. Large holes don't, but then its factors are small."""
        from scipy import sparse
        from scipy.sparse import linalg

        if self._factor is not None:
            return np.asarray(self._factor.solve(error))
        shape = (len(error), len(error))
        gram = self._gram
        if gram is None:
            gram = linalg.LinearOperator(shape, lambda z: -self._pulls(self._freedom * self._forward(z)), dtype=float)
        inverse = linalg.LinearOperator(shape, self._preconditioned, dtype=float) if self._change.left_over else None
        with np.errstate(all="ignore"):
            solution, failed = linalg.cg(gram, error, rtol=0, atol=accuracy, maxiter=_CG_STEPS, M=inverse)
        if failed and self._gram is not None:
            shifted = gram + sparse.eye_array(len(error)) * (1e-15 * gram.diagonal().max() or 1.0)
            options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
            self._factor = linalg.splu(shifted.tocsc(), **options)
            return self._solve(error, accuracy)
        return np.asarray(np.nan_to_num(solution))

    def _preconditioned(self, error: Array) -> Array:
        values = self._values(error)
        for variable in self._change.left_over:
            values[variable][...] = cosine_filter(values[variable], self._filters[variable], variable.grid.axes)
        return self._spread(self._primal, list(values.values()))[self._fixed]

    @cached_property
    def _filters(self) -> dict[Any, Array]:
        powers = {variable: np.full(variable.grid.shape, 1e-6) for variable in self._change.left_over}
        for term, share, size in zip(self._change.free.values(), self._shares, self._norms, strict=True):
            for variable, factor, operator in term.argument.parts():
                if variable in powers:
                    powers[variable] += np.mean(share) * (factor / size) ** 2 * operator.power_bound("cosine")
        return {variable: 1 / power for variable, power in powers.items()}
