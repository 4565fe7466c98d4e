"""One weight for a blurred image, by the estimated error of the blurred restoration."""

from dataclasses import dataclass

from varexp.models.model import Case
from varexp.parameters.blind.risk import noise_scale
from varexp.parameters.blind.sure import Sure
from varexp.parameters.rule import Solve, Task
from varexp.registry import register
from varexp.result import Result


@register("parameters", "upre")
@dataclass(frozen=True)
class Upre(Sure):
    """The unbiased predictive risk estimator: the weight at which k∗u is nearest to the blurred image without noise.

    It is `sure` for a blur. The error of u itself can't be estimated, since the blur hides some of it. The search takes
    steps of 2, on the central 384×384 pixels of a larger image. The estimate is ‖k∗u − f‖² + 2σ²·div(k∗u) − Nσ².
    It trusts the kernel and the border: if either is a little wrong, the weight comes out far too small.

    Example:
        >>> import numpy as np, varexp
        >>> from varexp.checks import sample_image
        >>> blur = {"kernel": np.full((1, 3), 1 / 3), "boundary": "mirror"}
        >>> varexp.restore(sample_image(), parameters="upre", **blur).parameters["alpha"] > 0
        True

    Source: Vogel 2002, "Computational Methods for Inverse Problems", §7.1.
    """

    _ratio = 2.0
    _most_pixels = 384**2

    def declines(self, case: Case) -> str | None:
        return self._unfit(case.model, case.traits)

    def choose(self, task: Task, solve: Solve) -> Result:
        # Without noise there is no risk to compare, and still a blur to undo.
        return super().choose(task, solve) if noise_scale(task) else solve(task.model, watch=True)
