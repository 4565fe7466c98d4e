"""No search: the weights as given, and defaults for the rest."""

from dataclasses import dataclass

from varexp.parameters.rule import Rule, Solve, Task
from varexp.registry import register
from varexp.result import Result


@register("parameters", "default")
@dataclass(frozen=True)
class Default(Rule):
    """The weights as given. Those that aren't follow the noise level, as in §2.4 of Komander et al."""

    def choose(self, task: Task, solve: Solve) -> Result:
        return solve(task.model, watch=True)
