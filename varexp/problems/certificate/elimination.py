"""A change of variables after which most dual constraints hold by themselves.

The dual objective is finite only if Σ Kᵢ*yᵢ = 0, which is one equation for each variable. If a term holds a variable
bare, as |∇u − v| holds v, then that variable's equation gives the term's dual: p = E*q. Such a term is a *pivot*. Its
argument z = ∇u − v becomes a variable in place of v. The duals of the other, *free* terms can be chosen, and those of
the pivots follow. A variable without a pivot is *left over*, and its equation still has to be met.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from varexp.functionals.box import Box
from varexp.functionals.functional import Functional, Term
from varexp.operators.expressions import Expression, Sums, Variable
from varexp.operators.operator import Identity
from varexp.result import Array


class Elimination:
    def __init__(
        self, variables: Sequence[Variable], direct: Mapping[Variable, Functional], terms: Sequence[Term]
    ) -> None:
        self.pivots = {variable: Term(functional, variable) for variable, functional in direct.items()}
        """Each new variable, with its term in the old variables."""
        self.free = dict(enumerate(terms))
        """The other terms in the new variables, by their place in `terms`."""
        self.old: dict[Variable, Expression] = {variable: variable for variable in variables}
        """Each old variable in terms of the new ones."""
        self.left_over = [
            each for each in reversed(variables) if each not in direct and not self._eliminate(each, terms)
        ]

    def _eliminate(self, variable: Variable, terms: Sequence[Term]) -> bool:
        # Constraints come first, since only a pivot's can be met by a projection. A box or a data term with holes makes
        # a poor pivot: its dual must be exactly 0 at many pixels.
        for index, term in sorted(self.free.items(), key=lambda item: not item[1].functional.constraint):
            parts = term.argument.parts()
            own = [part for part in parts if part.variable is variable]
            if isinstance(term.functional, Box) or (
                term.argument is variable and term.functional.dual_room is not None
            ):
                continue
            if len(own) != 1 or type(own[0].operator) is not Identity or not own[0].factor:
                continue
            new = Variable(variable.grid, variable.shape)
            others = (-part.factor * part.variable.mapped(part.operator) for part in parts if part is not own[0])
            solved = reduce(add, others, new) * (1 / own[0].factor)
            self.pivots[new] = terms[index]
            del self.free[index]
            self.free = {i: replace(t, argument=t.argument.substituted(variable, solved)) for i, t in self.free.items()}
            self.old = {old: expression.substituted(variable, solved) for old, expression in self.old.items()}
            return True
        return False

    @property
    def variables(self) -> list[Variable]:
        return [*self.pivots, *self.left_over]

    def pulls(self, duals: Mapping[int, Array], wanted: Sequence[Variable] | None = None) -> dict[Variable, Array]:
        """−Σ Kᵢ*yᵢ over the free terms: the dual of each pivot, and what each left-over equation lacks.

        Only the `wanted` variables are computed, if those are given.
        """
        dtype = next((dual.dtype for dual in duals.values()), np.float64)
        pulls = {each: np.empty(each.shape, dtype) for each in (self.variables if wanted is None else wanted)}
        sums = Sums(pulls)
        for index, dual in duals.items():
            self.free[index].argument.pull_back(dual, sums, -1.0)
        for variable in sums.untouched:
            pulls[variable][...] = 0
        return pulls
