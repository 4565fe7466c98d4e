"""No approximation: M = T."""

from dataclasses import dataclass

from varexp.models.model import Case
from varexp.registry import register
from varexp.solvers.preconditioners.base import Inverse, Preconditioner, Update, lacks_matrix
from varexp.solvers.preconditioners.system import LinearSystem


@register("preconditioner", "exact")
@dataclass(frozen=True)
class Exact(Preconditioner):
    """The exact solve, by a sparse factorisation of T. It makes any of the solvers plain Douglas–Rachford."""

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
