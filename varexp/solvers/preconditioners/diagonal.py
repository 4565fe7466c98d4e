"""Preconditioners that only scale the residual (Bredies and Sun, Table 3)."""

import math
from dataclasses import dataclass

from varexp.errors import require_between
from varexp.models.model import Case
from varexp.registry import register
from varexp.solvers.preconditioners.base import Inverse, Preconditioner, lacks_matrix
from varexp.solvers.preconditioners.system import LinearSystem


@dataclass(frozen=True)
class _Damped(Preconditioner):
    damping: float = 1.0
    """A factor of at least 1 on M. A larger one makes shorter updates."""

    def __post_init__(self) -> None:
        require_between("preconditioner.damping", self.damping, 1, math.inf, closed=True)


@register("preconditioner", "richardson")
@dataclass(frozen=True)
class Richardson(_Damped):
    """Richardson's iteration: a multiple of the identity.

    M = λI, where λ is `damping` times a bound on ‖T‖.
    """

    def inverse(self, system: LinearSystem) -> Inverse:
        step = 1 / (self.damping * system.norm)
        return lambda residual: step * residual


@register("preconditioner", "jacobi")
@dataclass(frozen=True)
class DampedJacobi(_Damped):
    """Damped Jacobi iteration: a multiple of T's diagonal D.

    M = (λ + 1)D is feasible for λ ≥ λ_max(D⁻¹(T − D)). Here λ + 1 is `damping` times Gershgorin's bound on D⁻¹T.
    """

    def declines(self, case: Case) -> str | None:
        return lacks_matrix(case.system)

    def inverse(self, system: LinearSystem) -> Inverse:
        matrix = system.matrix()
        diagonal = matrix.diagonal()
        bound = (abs(matrix).sum(axis=1) / diagonal).max()
        steps = (1 / (self.damping * bound * diagonal)).reshape(system.shape).astype(system.dtype)
        return lambda residual: steps * residual
