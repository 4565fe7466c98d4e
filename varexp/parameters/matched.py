"""MTGV's noise level, chosen so that it has TGV's solution."""

from dataclasses import dataclass, replace

from varexp.errors import require_positive
from varexp.models.model import Case
from varexp.models.mtgv import MTGV
from varexp.models.tgv import TGV
from varexp.operators.projections import norm
from varexp.parameters.rule import Rule, Solve, Task
from varexp.registry import register
from varexp.result import Result


@register("parameters", "matched")
@dataclass(frozen=True)
class Matched(Rule):
    """The δ₁ at which `mtgv` has the same solution as `tgv`, to compare the formulations (Komander et al., §5.3).

    δ₁ = ‖f − u‖₂ for the solution u of TGV with α₁ = `alpha1` and α₀ = αα₁. The solver `auto` finds u, to the relative
    gap `tol`. The curves and milestones are those of the MTGV solve alone.

    Attributes:
        alpha1: The weight α₁ of the TGV problem whose solution is to be matched.
        tol: The relative gap to which TGV is solved.
        max_iter: The most iterations of the TGV solve.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), model="mtgv", parameters="matched").details["distance_to_tgv"] < 0.01
        True

    Source:
        Komander, Lorenz and Vestweber, J. Math. Imaging Vis. 61(1), 21–39, §5.3.
    """

    alpha1: float = 0.1
    tol: float = 1e-7
    max_iter: int = 5_000

    def __post_init__(self) -> None:
        for name in ("alpha1", "tol", "max_iter"):
            require_positive(f"parameters.{name}", getattr(self, name))

    def declines(self, case: Case) -> str | None:
        return None if isinstance(case.model, MTGV) else "the rule is only for 'mtgv'"

    def choose(self, task: Task, solve: Solve) -> Result:
        assert isinstance(task.model, MTGV)
        tgv = TGV(alpha1=self.alpha1, alpha0=task.model.alpha * self.alpha1).for_grid(task.grid)
        target = solve(tgv, solver="auto", tol=self.tol, max_iter=self.max_iter)
        result = solve(replace(task.model, sigma=norm(task.f - target.image) / task.f.size**0.5), watch=True)
        distance = norm(result.image - target.image) / (norm(target.image) or 1.0)
        return replace(result, details=result.details | {"distance_to_tgv": distance, "tgv_gap": target.gap})
