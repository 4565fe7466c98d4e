"""What Bredies and Sun's solvers share: a feasible preconditioner."""

from dataclasses import dataclass, field

from varexp.models.model import Case
from varexp.registry import name_of, nested
from varexp.solvers.driver.stepper import Solver
from varexp.solvers.preconditioners.base import Preconditioner, require
from varexp.solvers.preconditioners.fourier import Fourier
from varexp.solvers.preconditioners.red_black import BlockRedBlack, RedBlack
from varexp.solvers.preconditioners.system import LinearSystem


@dataclass(frozen=True, kw_only=True)
class Preconditioned(Solver):
    preconditioner: Preconditioner | None = field(default=None, metadata=nested("preconditioner"))
    """How each iteration's linear equation is approximated.

    None takes Bredies and Sun's choice: `red_black` for TV, `block_red_black` for TGV and `fft` with a blur.
    Where they have none, conjugate gradients solve the equation.
    """

    def __post_init__(self) -> None:
        if self.preconditioner is not None:
            require("feasible", self.preconditioner, f"The solver {name_of(self)!r}")

    def _preconditioner_for(self, system: LinearSystem) -> Preconditioner | None:
        """None if the paper has none for this equation."""
        if self.preconditioner is not None:
            return self.preconditioner
        return next(
            (each for each in (RedBlack(), BlockRedBlack(), Fourier()) if not each.declines(Case(system=system))), None
        )
