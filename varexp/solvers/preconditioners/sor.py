"""Successive over-relaxation on T = D − E − E*, pixel after pixel (Bredies and Sun, Table 3)."""

from dataclasses import dataclass
from typing import ClassVar

from varexp.errors import require_between
from varexp.models.model import Case
from varexp.registry import register
from varexp.solvers.preconditioners.base import Inverse, Preconditioner, lacks_matrix
from varexp.solvers.preconditioners.system import LinearSystem
from varexp.solvers.preconditioners.triangular import Factors


@dataclass(frozen=True)
class _Relaxation(Preconditioner):
    omega: float = 1.0
    """The relaxation ω, between 0 and 2. With 1, the sweeps are those of Gauss–Seidel."""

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
    """

    def inverse(self, system: LinearSystem) -> Inverse:
        return self._solver(system, scale=1 / (2 - self.omega))
