"""No search: the weights as given, and defaults for the rest."""

from dataclasses import dataclass

from varexp.parameters.rule import Rule, Solve, Task
from varexp.registry import register
from varexp.result import Result


@register("parameters", "default")
@dataclass(frozen=True)
class Default(Rule):
    """The weights as given. Those that aren't follow the noise level, as in §2.4 of Komander et al.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), model="tgv", alpha1=0.1, parameters="default").parameters["alpha0"]
        0.2

    Source:
        Komander, Lorenz and Vestweber, J. Math. Imaging Vis. 61(1), 21–39, §2.4.
    """

    def choose(self, task: Task, solve: Solve) -> Result:
        return solve(task.model, watch=True)
