"""Corrects the free duals until the equations of the left-over variables hold."""

import numpy as np

from varexp.functionals.box import Box
from varexp.functionals.quadratic import Quadratic
from varexp.operators.convolution import Convolution
from varexp.operators.expressions import Part, Variable
from varexp.operators.projections import inner, norm
from varexp.operators.symmetrised import Hessian
from varexp.operators.transforms import filtered
from varexp.problems.certificate.elimination import Elimination
from varexp.result import Array

Duals = dict[int, Array]

_DAMPING = {1: 1e-5, 2: 2e-7}
"""Frequencies at which an operator lets less than this share of the power through are left to the regulariser.
Its correction magnifies them more if it has second derivatives, so it gets fewer then."""


class Equations:
    """For TV with an operator A, the equation is ∇*p + A*r = 0, and it is met in three steps.

    1. Any ∇*p has mean zero, so r is made orthogonal to A1.
    2. If r is unbounded and A has a spectrum, r takes what is left at the frequencies that A lets through.
    3. p takes the rest, by one Poisson solve.
    """

    def __init__(self, change: Elimination) -> None:
        self._change = change
        self._helpers: dict[Variable, _DataDual | None] = {}
        self._order = self._triangular_order()

    @property
    def direct(self) -> bool:
        """Whether each left-over variable has a term that can take up any remainder of mean zero."""
        return self._order is not None

    def _parts(self, variable: Variable) -> dict[int, Part]:
        """The free terms in which the variable occurs once. A box's multiplier is never corrected."""
        found = {
            index: [part for part in term.argument.parts() if part.variable is variable]
            for index, term in self._change.free.items()
            if not isinstance(term.functional, Box)
        }
        return {index: parts[0] for index, parts in found.items() if len(parts) == 1}

    def _triangular_order(self) -> list[tuple[Variable, int]] | None:
        """Each variable with the term that meets its equation, such that no later correction undoes an earlier one."""
        order: list[tuple[Variable, int]] = []
        remaining = list(self._change.left_over)
        while remaining:
            for variable, index in ((each, index) for each in remaining for index in self._parts(each)):
                term = self._change.free[index]
                alone = all(
                    part.variable is variable or part.variable not in remaining for part in term.argument.parts()
                )
                if alone and self._parts(variable)[index].operator.integrable and term.functional.dual_room is None:
                    break
            else:
                return None
            order.insert(0, (variable, index))
            remaining.remove(variable)
        return order

    def met(self, duals: Duals) -> Duals | None:
        """The corrected duals, or None if no correction is possible."""
        duals = dict(duals)
        for variable, index in self._order or ():
            lack = self._change.pulls(duals, [variable])[variable]
            if (helper := self._helper(variable, lack.dtype)) is not None:
                second_order = type(self._parts(variable)[index].operator) is Hessian
                lack = helper.take_share(duals, lack, _DAMPING[1 + second_order])
            sums = np.abs(lack.sum(variable.grid.pixel_axes, dtype=np.float64)).max()
            if sums > 1e3 * np.finfo(lack.dtype).eps * sum(self._size(i, dual) for i, dual in duals.items()):
                return None
            part = self._parts(variable)[index]
            correction = _times(1 / part.factor, part.operator.solve_adjoint(lack))
            duals[index] = np.add(correction, duals[index], out=correction)
        return duals

    def _size(self, index: int, dual: Array) -> float:
        return norm(dual) * dual.size**0.5 * self._change.free[index].argument.gain()

    def _helper(self, variable: Variable, dtype: np.dtype) -> "_DataDual | None":
        if variable not in self._helpers:
            able = (
                _DataDual(self._change, index, part, dtype)
                for index, part in reversed(self._parts(variable).items())
                if not part.operator.integrable and len(self._change.free[index].argument.parts()) == 1
            )
            self._helpers[variable] = next(able, None)
        return self._helpers[variable]


def _compact(array: Array) -> Array:
    """An array that is constant, as a blur makes it of a flat image, needs no memory."""
    constant = np.ptp(array) <= 8 * np.finfo(array.dtype).eps * np.abs(array.flat[0])
    return np.asarray(array.mean(dtype=np.float64), array.dtype) if constant else array


def _times(factor: float, array: Array) -> Array:
    return array if factor == 1 else factor * array


class _DataDual:
    """The dual r of a term whose operator A sees the image's mean."""

    def __init__(self, change: Elimination, index: int, part: Part, dtype: np.dtype) -> None:
        self._index, self._part, self._grid = index, part, part.variable.grid
        functional = change.free[index].uncentred
        self._unbounded = type(functional) is Quadratic and functional.dual_room is None
        channels = self._grid.channels or 1
        flat = (np.repeat(one, self._grid.size // channels) for one in np.eye(channels, dtype=dtype))
        seen = [self._forward(one.reshape(self._grid.array_shape)) for one in flat]
        weight = getattr(functional, "w", 1.0 if functional.dual_room is None else functional.dual_room)
        self._directions = [(weight * each).astype(dtype, copy=False) for each in seen]
        self._pulled = [self._adjoint(each) for each in self._directions]
        gram = np.array([[inner(a, b) for b in self._directions] for a in seen])
        self._directions, self._pulled = ([*map(_compact, each)] for each in (self._directions, self._pulled))
        blind = np.abs(gram).max() <= 1e-20 * np.max(weight) * part.operator.norm**2 * self._grid.size
        self._inverse_gram = 0 * gram if blind else np.linalg.pinv(gram, 1e-13)

    def _forward(self, u: Array) -> Array:
        return _times(self._part.factor, self._part.operator.forward(u))

    def _adjoint(self, r: Array) -> Array:
        return _times(self._part.factor, self._part.operator.adjoint(r))

    def take_share(self, duals: Duals, lack: Array, damping: float) -> Array:
        """Correct r in `duals`, and return what the equation still lacks."""
        r, amounts = duals[self._index], self._inverse_gram @ np.ravel(lack.sum(self._grid.pixel_axes, np.float64))
        for amount, direction, pulled in zip(amounts.tolist(), self._directions, self._pulled, strict=True):
            r, lack = r + amount * direction, np.subtract(lack, amount * pulled, out=lack)
        if self._unbounded and (extra := self._deconvolved(lack, damping)) is not None:
            r += extra
            lack -= self._adjoint(extra)
        duals[self._index] = r
        return lack

    def _deconvolved(self, lack: Array, damping: float) -> Array | None:
        """A(A*A + damping·‖A‖²)⁻¹ lack, if A has a spectrum."""
        operator, factor, axes = self._part.operator, self._part.factor, self._grid.axes
        if type(operator) is Convolution and operator.diagonalised:
            # One filter for both factors. The inverse alone is so large that its rounding would swamp the result.
            transfer = operator.multiplier(lack.dtype)
            power = np.square(np.abs(transfer))
            return filtered(lack, transfer * (1 / (factor * (power + damping * power.max()))), operator.basis, axes)
        if (spectrum := operator.spectrum) is None:
            return None
        power = factor**2 * spectrum.power
        inverse = 1 / (power + damping * power.max())
        return self._forward(filtered(lack.astype(np.float64), inverse, spectrum.basis, axes)).astype(lack.dtype)
