"""Total nuclear variation."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from varexp.functionals.functional import Term
from varexp.functionals.lengths import Lengths
from varexp.functionals.weighted import Weighted
from varexp.models.penalised import Penalised
from varexp.operators.expressions import Variable
from varexp.operators.gradient import gradient
from varexp.operators.operator import Grid
from varexp.operators.projections import total
from varexp.registry import register
from varexp.result import Array, Weight

_SWEEPS = {2: 1, 3: 5}
"""By the number of rows. One rotation is exact for two. For three, each sweep squares the error."""


@register("model", "nuclear_tv")
@dataclass(frozen=True)
class NuclearTV(Penalised):
    """Total nuclear variation: D(Au) + Σ α‖Ju‖_*, which makes the edges of all channels point the same way.

    Ju is the Jacobian at a pixel, with a row for each axis and a column for each channel, and ‖·‖_* is the sum of its
    singular values. If it has one row or one column, as for a grey image or with `coupled=False`, this is `tv`.

    Attributes:
        alpha: The weight α: a number, or a map. By default it follows the noise level.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image((3, 14, 17)), model="nuclear_tv", alpha=0.1, channel_axis=0).status
        'converged'

    Source:
        Holt, IEEE Trans. Image Process. 23 (2014).
    """

    alpha: Weight | None = None

    chooses_border = True

    def regulariser(self, u: Variable) -> list[Term]:
        return [(NuclearNorms if self._has_matrices(u.grid) else Lengths)(self.alpha).of(gradient(u))]

    @property
    def strength(self) -> float:  # type: ignore[override]
        return 0.7 if self.grid and self._has_matrices(self.grid) else 1.0  # From benchmarks/fit_strengths.py.

    def _has_matrices(self, grid: Grid) -> bool:
        return self.coupled and min(grid.axes, (grid.channels or 1) // (2 if grid.complex else 1)) > 1


@dataclass(frozen=True, eq=False)
class NuclearNorms(Weighted):
    """Σ weight·(the sum of the singular values of z's matrix at one pixel), for z of the shape (axes, channels, …).

    Its dual domain holds the matrices whose largest singular value is at most the weight.
    """

    def value(self, z: Array) -> float:
        return total(self.w * _diagonalised(z)[1])

    def prox(self, z: Array, step: float) -> Array:
        return z - step * self.dual_feasible(z / step)

    def conjugate(self, s: Array) -> float:
        return self._indicator(s)

    def prox_conjugate(self, s: Array, step: float) -> Array:
        return self.dual_feasible(s)

    def dual_feasible(self, s: Array) -> Array:
        rows, sizes, rotations = _diagonalised(s)
        rows *= np.divide(self.w, sizes, out=np.ones_like(sizes), where=sizes > self.w)[:, None]
        for i, j, cos, sin in reversed(rotations):
            rows[i], rows[j] = cos * rows[i] - sin * rows[j], sin * rows[i] + cos * rows[j]
        return rows

    def dual_scale(self, s: Array) -> float:
        return self._scale_into(_diagonalised(s)[1].max(axis=0))

    slope, in_units = Lengths.slope, Lengths.in_units


def _diagonalised(z: Array) -> tuple[Array, Array, list[tuple[int, int, Array, Array]]]:
    """Each matrix with its rows made orthogonal by Jacobi's rotations, its singular values, and those rotations.

    The singular values are the lengths of these rows. From the eigenvalues of zz*, small ones would lose half their
    digits, and LAPACK takes far longer for one tiny matrix after another.
    """
    rows, rotations = z.copy(), []
    for i, j in list(combinations(range(len(z)), 2)) * _SWEEPS[len(z)]:
        angle = np.arctan2(2 * _dot(rows[i], rows[j]), _dot(rows[i], rows[i]) - _dot(rows[j], rows[j])) / 2
        cos, sin = np.cos(angle), np.sin(angle)
        rows[i], rows[j] = cos * rows[i] + sin * rows[j], cos * rows[j] - sin * rows[i]
        rotations.append((i, j, cos, sin))
    return rows, np.sqrt([_dot(row, row) for row in rows]), rotations


def _dot(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("c...,c...->...", a, b))
