"""The Wiener filter, as a baseline for deblurring."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from varexp.errors import require_positive
from varexp.functionals.quadratic import Quadratic
from varexp.models.model import Case
from varexp.operators.convolution import Convolution
from varexp.operators.transforms import fourier_filter
from varexp.problems.composite import Composite
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import State
from varexp.solvers.driver.stepper import Solver


@register("solver", "wiener")
@dataclass(frozen=True)
class Wiener(Solver):
    """The Wiener filter: a linear baseline for deblurring, which does not minimise the model.

    û = conj(k̂)f̂ / (|k̂|² + ν) for the noise-to-signal ratio ν, except that the mean is restored exactly. By default,
    ν is the estimated variance of the noise over that of f. The objective and gap are the model's at this image.

    Attributes:
        noise_to_signal: The ratio ν. A larger one smooths more. By default it is estimated.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> blur = {"kernel": [[0.2, 0.6, 0.2]], "boundary": "periodic"}
        >>> varexp.restore(sample_image(), alpha=0.05, **blur, solver="wiener").iterations
        1
    """

    noise_to_signal: float | None = None

    exact: ClassVar[bool] = False

    def __post_init__(self) -> None:
        require_positive("noise_to_signal", self.noise_to_signal)

    def declines(self, case: Case) -> str | None:
        return (
            None
            if _periodic_blur(case.problem)
            else "it needs a periodic blur of an image, the L2 data term and no bounds"
        )

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        from varexp.imaging.estimation.level import estimate_noise

        blur = _periodic_blur(problem)
        assert blur is not None
        f, kernel, ratio = problem.f, blur.transfer, self.noise_to_signal
        if ratio is None:
            noise = estimate_noise(f, "wavelet", channel_axis=0 if f.ndim == 3 else None)
            ratio = max(noise**2 / (float(f.var()) or 1.0), float(np.finfo(f.dtype).eps))
        response = kernel.conj() / (np.abs(kernel) ** 2 + ratio)
        response[0, 0] = 1 / kernel[0, 0]
        x = np.zeros_like(start.x)
        x[0] = fourier_filter(f, response)
        yield State(x, start.y, "converged")


def _periodic_blur(problem: Problem) -> Convolution | None:
    if type(problem) is not Composite or type(problem.data.uncentred) is not Quadratic or problem.box is not None:
        return None
    blur = problem.operator
    return blur if type(blur) is Convolution and blur.boundary == "periodic" and problem.grid.axes == 2 else None
