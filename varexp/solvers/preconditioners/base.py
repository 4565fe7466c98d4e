"""What a solver asks of a preconditioner."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from varexp import compat
from varexp.errors import InputError
from varexp.models.model import Case
from varexp.registry import build, lookup, name_of, names
from varexp.result import Array
from varexp.solvers.preconditioners.system import LinearSystem

Inverse = Callable[[Array], Array]
"""r ↦ M⁻¹r, as a new array."""
Update = Callable[[Array, Array], Array]
"""(x, b) ↦ x + M⁻¹(b − Tx). It may overwrite both arguments."""


class Preconditioner(compat.OlderPreconditionerHooks):
    """A matrix M that stands in for the matrix T of a linear system.

    A subclass defines `inverse` or `update`, whichever is natural, and gets the other. Both do their set-up, and
    return the function that is called in each iteration.

    Example:
        >>> from dataclasses import dataclass
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> from varexp.solvers.preconditioners.base import Preconditioner
        >>> @dataclass(frozen=True)
        ... class Scaling(Preconditioner):
        ...     def inverse(self, system):
        ...         return lambda residual: residual / system.norm
        >>> varexp.restore(sample_image(), alpha=0.1, solver={"name": "pdrq", "preconditioner": Scaling()}).status
        'converged'

    Source:
        Bredies and Sun, J. Math. Imaging Vis. 52 (2015).
    """

    feasible: ClassVar[bool] = True
    """M is symmetric and M − T positive semi-definite, so PDR and PDRQ converge with one update in each iteration."""
    symmetric: ClassVar[bool] = True

    def declines(self, case: Case) -> str | None:
        """Why it can't stand in for `case.system`, as words that follow its name, such as "needs TV", or None."""
        return None

    def inverse(self, system: LinearSystem) -> Inverse:
        update = self.update(system)
        return lambda residual: update(np.zeros_like(residual), residual.copy())

    def update(self, system: LinearSystem) -> Update:
        inverse = self.inverse(system)
        return lambda x, b: x + inverse(b - system.apply(x))

    def adjoint_inverse(self, system: LinearSystem) -> Inverse:
        """r ↦ M⁻*r."""
        return self.inverse(system)


def require(quality: str, preconditioner: object, user: str) -> None:
    """Refuse a preconditioner that is not "feasible", or not "symmetric"."""
    if not isinstance(preconditioner, Preconditioner):
        raise InputError(f"{user} takes one preconditioner. Choices: {', '.join(names('preconditioner'))}.")
    if not getattr(preconditioner, quality):
        raise InputError(
            f"{user} needs a {quality} preconditioner, and {name_of(preconditioner)!r} is not.\n"
            f"Choices: {', '.join(_having(quality))}."
        )


def misfit(case: Case, quality: str, preconditioner: Preconditioner | None, system: LinearSystem) -> str | None:
    """Why the chosen preconditioner can't take the equation, and which can."""
    case = Case(model=case.model, traits=case.traits, system=system, find_problem=lambda: system.problem)
    if (reason := case.declined_by(preconditioner)) is None:
        return None
    built_in = [name for name in _having(quality) if lookup("preconditioner", name).__module__.startswith("varexp.")]
    able = [name for name in built_in if case.declined_by(build("preconditioner", name)) is None]
    return f"the preconditioner {name_of(preconditioner)!r} {reason}. Leave it out, or use one of {', '.join(able)}"


def lacks_matrix(system: LinearSystem) -> str | None:
    if system.blur is None and system.problem.has_matrix:
        return None
    return "needs K as a sparse matrix, and this problem has none"


def _having(quality: str) -> list[str]:
    return [name for name in names("preconditioner") if getattr(lookup("preconditioner", name), quality)]
