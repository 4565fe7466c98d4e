"""The first stage of `dgtv` and `dgtgv`, which denoises the gradient field."""

import numpy as np

from varexp.functionals.length_budget import LengthBudget
from varexp.kernels.image import energy, primal_rows
from varexp.kernels.image.sweep import PROX, TAU_V
from varexp.kernels.image.workspace import ABSENT
from varexp.operators.projections import simplex_threshold, total
from varexp.problems.structure import Outline
from varexp.result import Array, State
from varexp.solvers.fused.engine import Fused
from varexp.solvers.fused.steps import Schedule


class FieldDenoising(Fused):
    quick_bound = True

    def __init__(self, terms: Outline, start: State | None, schedule: Schedule) -> None:
        super().__init__(terms, terms.problem.f, start, schedule)
        self._budget = terms.data.budget if isinstance(terms.data, LengthBudget) else None
        self._threshold, self._no_box = 0.0, np.zeros(3, terms.problem.f.dtype)

    def _run(self, table: Array) -> None:
        if self._budget is None:
            table[:, PROX] = table[:, TAU_V] * getattr(self._terms.data, "w", 1.0)
            self._space.sweep(primal_rows.SHRUNK, table)
            return
        for k in range(len(table)):  # Projecting onto the ℓ1 ball is shrinking by a length that depends on all rows.
            lengths = self._space.descend(float(table[k, TAU_V]))
            table[k, PROX] = self._threshold = simplex_threshold(lengths, self._budget, self._threshold)
            self._space.sweep(primal_rows.SHRUNK, table[k : k + 1])

    def objective(self) -> float:
        if self._budget is not None:
            return super().objective()
        return total(self._space.primal_sums(ABSENT, energy.QUADRATIC, self._no_box))

    def lower_bound(self) -> float:
        rows = self._space.dual_sums(energy.QUADRATIC, self._no_box)
        pairing, longest = total(rows[:, energy.PAIRING]), float(rows[:, energy.FIRST_EXCESS].max()) ** 0.5
        return max(-pairing / max(longest, 1.0) if self._budget is None else -pairing - self._budget * longest, 0.0)
