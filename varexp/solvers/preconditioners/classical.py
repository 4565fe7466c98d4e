"""The classical iterations on T = D − E − E*, and the exact solve (Bredies and Sun, Table 3)."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from varexp.errors import require_between
from varexp.kernels import triangular
from varexp.models.model import Case
from varexp.registry import register
from varexp.result import Array
from varexp.solvers.preconditioners.base import Inverse, Preconditioner, Update, lacks_matrix
from varexp.solvers.preconditioners.system import LinearSystem


@dataclass(frozen=True)
class _Damped(Preconditioner):
    """A diagonal M.

    Attributes:
        damping: A factor of at least 1 on M. A larger one makes shorter updates.
    """

    damping: float = 1.0

    def __post_init__(self) -> None:
        require_between("preconditioner.damping", self.damping, 1, math.inf, closed=True)


@register("preconditioner", "richardson")
@dataclass(frozen=True)
class Richardson(_Damped):
    """Richardson's iteration: a multiple of the identity.

    M = λI, where λ is `damping` times a bound on ‖T‖.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> solver = {"name": "pdrq", "preconditioner": "richardson"}
        >>> varexp.restore(sample_image(), alpha=0.1, solver=solver).status
        'converged'

    Source:
        Bredies and Sun, J. Math. Imaging Vis. 52 (2015), Table 3.
    """

    def inverse(self, system: LinearSystem) -> Inverse:
        step = 1 / (self.damping * system.norm)
        return lambda residual: step * residual


@register("preconditioner", "jacobi")
@dataclass(frozen=True)
class DampedJacobi(_Damped):
    """Damped Jacobi iteration: a multiple of T's diagonal D.

    M = (λ + 1)D is feasible for λ ≥ λ_max(D⁻¹(T − D)). Here λ + 1 is `damping` times Gershgorin's bound on D⁻¹T.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> solver = {"name": "pdrq", "preconditioner": "jacobi"}
        >>> varexp.restore(sample_image(), alpha=0.1, solver=solver).status
        'converged'

    Source:
        Bredies and Sun, J. Math. Imaging Vis. 52 (2015), Table 3.
    """

    def declines(self, case: Case) -> str | None:
        return lacks_matrix(case.system)

    def inverse(self, system: LinearSystem) -> Inverse:
        matrix = system.matrix()
        diagonal = matrix.diagonal()
        bound = (abs(matrix).sum(axis=1) / diagonal).max()
        steps = (1 / (self.damping * bound * diagonal)).reshape(system.shape).astype(system.dtype)
        return lambda residual: steps * residual


@dataclass(frozen=True, eq=False)
class Factors:
    """`bands[k, j]` is L[j + offsets[k], j], and `pivots` is the diagonal of D."""

    bands: Array
    offsets: Array
    pivots: Array

    @classmethod
    def lower_part(cls, matrix: Any) -> Self:
        """A sparse matrix's entries below the diagonal as L, and its diagonal as D."""
        entries = matrix.tocoo()
        below = (entries.row > entries.col) & (entries.data != 0)
        columns, distances = entries.col[below], (entries.row - entries.col)[below]
        offsets = np.union1d(np.flatnonzero(np.bincount(distances)), [1, 2])
        bands = np.zeros((len(offsets), matrix.shape[0]))
        bands[np.searchsorted(offsets, distances), columns] = entries.data[below]
        return cls(bands, offsets, matrix.diagonal())

    def astype(self, dtype: Any) -> Self:
        return type(self)(self.bands.astype(dtype, copy=False), self.offsets, self.pivots.astype(dtype, copy=False))

    def solve(self, field: Array, *, lower: bool = True, upper: bool = True) -> Array:
        """Overwrite a contiguous `field` with L⁻ᵀD⁻¹L⁻¹ of it. Either triangular factor can be left out."""
        flat = field.reshape(-1)
        if lower:
            triangular.solve_lower(self.bands, self.offsets, flat)
        flat /= self.pivots
        if upper:
            triangular.solve_upper(self.bands, self.offsets, flat)
        return field


@dataclass(frozen=True)
class _Relaxation(Preconditioner):
    """Sweeps from pixel to pixel.

    Attributes:
        omega: The relaxation ω, between 0 and 2. With 1, the sweeps are those of Gauss–Seidel.
    """

    omega: float = 1.0

    def __post_init__(self) -> None:
        require_between("preconditioner.omega", self.omega, 0, 2)

    def declines(self, case: Case) -> str | None:
        return lacks_matrix(case.system)

    def _solver(self, system: LinearSystem, scale: float = 1.0, **sides: bool) -> Inverse:
        """Solves with the factors L = I − ωED⁻¹ and scale · D/ω."""
        part = Factors.lower_part(system.matrix())
        pivots = part.pivots / self.omega
        factors = Factors(part.bands / pivots, part.offsets, scale * pivots).astype(system.dtype)
        return lambda residual: factors.solve(residual.copy(), **sides)


@register("preconditioner", "sor")
@dataclass(frozen=True)
class Sor(_Relaxation):
    """One forward sweep of over-relaxation. It is not symmetric, and serves inside `symmetrised`.

    M = D/ω − E, for which M − ½T is positive definite.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> solver = {"name": "pdrq", "preconditioner": {"name": "symmetrised", "inner": "sor"}}
        >>> varexp.restore(sample_image(), alpha=0.1, solver=solver).status
        'converged'

    Source:
        Bredies and Sun, J. Math. Imaging Vis. 52 (2015), Table 3.
    """

    feasible: ClassVar[bool] = False
    symmetric: ClassVar[bool] = False

    def inverse(self, system: LinearSystem) -> Inverse:
        return self._solver(system, upper=False)

    def adjoint_inverse(self, system: LinearSystem) -> Inverse:
        return self._solver(system, lower=False)


@register("preconditioner", "ssor")
@dataclass(frozen=True)
class Ssor(_Relaxation):
    """Symmetric successive over-relaxation. With ω = 1 it is symmetric Gauss–Seidel.

    M = (D/ω − E)((2 − ω)D/ω)⁻¹(D/ω − E*).

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> solver = {"name": "pdrq", "preconditioner": {"name": "ssor", "omega": 1.3}}
        >>> varexp.restore(sample_image(), alpha=0.1, solver=solver).status
        'converged'

    Source:
        Bredies and Sun, J. Math. Imaging Vis. 52 (2015), Table 3.
    """

    def inverse(self, system: LinearSystem) -> Inverse:
        return self._solver(system, scale=1 / (2 - self.omega))


@register("preconditioner", "exact")
@dataclass(frozen=True)
class Exact(Preconditioner):
    """The exact solve, by a sparse factorisation of T. It makes any of the solvers plain Douglas–Rachford.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> solver = {"name": "pdrq", "preconditioner": "exact"}
        >>> varexp.restore(sample_image(), alpha=0.1, solver=solver).status
        'converged'
    """

    def declines(self, case: Case) -> str | None:
        return lacks_matrix(case.system)

    def inverse(self, system: LinearSystem) -> Inverse:
        from scipy.sparse.linalg import splu

        # T is positive definite, so it needs no pivoting, and a symmetric ordering keeps the fill small.
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        factors = splu(system.matrix().tocsc(), **options)
        return lambda b: factors.solve(b.ravel()).reshape(b.shape).astype(b.dtype, copy=False)

    def update(self, system: LinearSystem) -> Update:
        solve = self.inverse(system)
        return lambda x, b: solve(b)
