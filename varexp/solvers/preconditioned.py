"""What Bredies and Sun's solvers share: a feasible preconditioner."""

from dataclasses import dataclass, field

from varexp.models.data_fit import DataFitProblem
from varexp.models.model import Traits
from varexp.models.problem import Problem
from varexp.models.tgv_problem import TgvProblem
from varexp.registry import name_of, nested
from varexp.solvers.preconditioners.base import Preconditioner, require, require_fit
from varexp.solvers.preconditioners.fourier import Fourier
from varexp.solvers.preconditioners.red_black import BlockRedBlack, RedBlack


@dataclass(frozen=True, kw_only=True)
class Preconditioned:
    preconditioner: Preconditioner | None = field(default=None, metadata=nested("preconditioner"))
    """None is the paper's choice: `red_black` for TV, `block_red_black` for TGV and `fft` with a blur."""

    def __post_init__(self) -> None:
        if self.preconditioner is not None:
            require("feasible", self.preconditioner, f"The solver {name_of(self)!r}")

    def accepts(self, traits: Traits) -> bool:
        if traits.data_weight or not self._takes(traits):
            return False
        require_fit("feasible", self.preconditioner, traits)
        return True

    def _takes(self, traits: Traits) -> bool:
        return traits.model in ("tv", "tgv") and not traits.blur

    def _preconditioner_for(self, problem: Problem) -> Preconditioner:
        if self.preconditioner is not None:
            return self.preconditioner
        if isinstance(problem, TgvProblem):
            return BlockRedBlack()
        return Fourier() if isinstance(problem, DataFitProblem) and problem.blur is not None else RedBlack()
