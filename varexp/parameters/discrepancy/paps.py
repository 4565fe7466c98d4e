"""Langer's pAPS: one weight, by a monotone iteration that always converges."""

from dataclasses import dataclass

from varexp.errors import require_positive
from varexp.parameters.discrepancy.search import DiscrepancyRule, WeightSearch, approach
from varexp.parameters.rule import Solve, Task
from varexp.registry import register
from varexp.result import Result


@register("parameters", "paps")
@dataclass(frozen=True)
class Paps(DiscrepancyRule):
    """One weight from the noise level, by α ← α·(B/H)^p with an adaptive p (Langer 2017, §3.2.1).

    H is the data term and B its expected value for the noise. A step that carries H across B is taken back, and p is
    halved. So α and H are monotone.

    Attributes:
        p0: The first power p.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> result = varexp.restore(sample_image(), model="tv", sigma=0.1, parameters="paps")
        >>> round(result.parameters["alpha"], 2)
        0.12

    Source:
        Langer, J. Math. Imaging Vis. 57 (2017).
    """

    p0: float = 32.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("parameters.p0", self.p0)

    def choose(self, task: Task, solve: Solve) -> Result:
        search = WeightSearch(self, task, solve)
        return approach(search, search.first_with_residual(), search.scaled, self.p0, divisor=2)
