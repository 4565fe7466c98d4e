"""Other libraries' TV denoisers, and our own readable loop, as solvers to measure against."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Literal

import numpy as np

from varexp.errors import require_non_negative, require_positive
from varexp.models.model import Case
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import Array, State
from varexp.solvers.cp import ChambollePock
from varexp.solvers.driver.stepper import Solver, Stepper
from varexp.solvers.total_variation import L2, TotalVariation, lacks_total_variation


@register("solver", "numpy")
@dataclass(frozen=True)
class Textbook(ChambollePock):
    """`cp` in plain NumPy: the readable form, with nothing compiled in its iteration.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.1, solver="numpy").status
        'converged'

    Source:
        Chambolle and Pock, J. Math. Imaging Vis. 40 (2011), Algorithm 1.
    """

    backend: Literal["fused", "compiled", "numpy"] = "numpy"


class _Rerun(Stepper):
    """A function that can't be paused. Each look at it runs it again from the start, for more iterations."""

    starts_over = True

    def __init__(self, problem: Problem, run: Callable[[int], Array], own_stop: bool) -> None:
        super().__init__(problem, problem.start())
        self._run, self._own_stop, self._done = run, own_stop, 0

    def advance(self, count: int) -> int:
        count = min(count, 1) if self._own_stop else count
        self._done += count
        if count:
            self.state = State(self._run(self._done)[None], self.state.y, "converged" if self._own_stop else None)
        return count

    def lower_bound(self) -> float:
        """These libraries return no dual point."""
        return 0.0


class _Peer(Solver):
    exact = False  # Without a dual point, the gap is the objective itself.

    def declines(self, case: Case) -> str | None:
        if reason := lacks_total_variation(case.problem, L2):
            return reason
        if case.problem.f.ndim == 3 or isinstance(TotalVariation.of(case.problem).penalty.w, np.ndarray):
            return "it takes neither colour nor a weight map"
        return None


@register("solver", "skimage")
@dataclass(frozen=True)
class ScikitImage(_Peer):
    """scikit-image's `denoise_tv_chambolle`.

    With `eps` above 0 it stops by its own rule, well short of the minimiser, and the call counts as one iteration.

    Attributes:
        eps: scikit-image's own tolerance. With 0, varexp's stopping rule decides.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.1, solver="skimage").iterations
        1

    Source:
        Chambolle, J. Math. Imaging Vis. 20 (2004).
    """

    eps: float = 2e-4

    def __post_init__(self) -> None:
        require_non_negative("eps", self.eps)

    def stepper(self, problem: Problem, start: State | None, tol: float = 0.0) -> Stepper:
        from skimage.restoration import denoise_tv_chambolle

        alpha = TotalVariation.of(problem).penalty.w

        def run(iterations: int) -> Array:
            limit = {} if self.eps else {"max_num_iter": iterations}
            return np.asarray(denoise_tv_chambolle(problem.f, alpha, eps=self.eps, **limit))

        return _Rerun(problem, run, own_stop=self.eps > 0)


@register("solver", "pyproximal")
@dataclass(frozen=True)
class PyProximal(_Peer):
    """PyProximal's `PrimalDual`, which is Chambolle–Pock on PyLops operators. It needs the extra `peers`.

    Attributes:
        tau: The primal step τ, which makes the dual step 1/(8τ). By default it follows from the problem.

    Example:
        >>> import varexp
        >>> varexp.build("solver", "pyproximal", tau=0.01)
        PyProximal(tau=0.01)

    Source:
        Chambolle and Pock, J. Math. Imaging Vis. 40 (2011), Algorithm 1.
    """

    tau: float | None = None

    def __post_init__(self) -> None:
        require_positive("tau", self.tau)

    def declines(self, case: Case) -> str | None:
        if not find_spec("pyproximal"):
            return 'PyProximal is not installed. In the clone: pip install ".[peers]"'
        return super().declines(case)

    def stepper(self, problem: Problem, start: State | None, tol: float = 0.0) -> Stepper:
        import pylops
        import pyproximal

        alpha = TotalVariation.of(problem).penalty.w
        f, tau = problem.f, self.tau or problem.balanced_tau()
        terms = pyproximal.L2(b=f.ravel()), pyproximal.L21(ndim=2, sigma=alpha)
        gradient = pylops.Gradient(f.shape, kind="forward", edge=False, dtype=f.dtype)

        def run(iterations: int) -> Array:
            solve = pyproximal.optimization.primaldual.PrimalDual
            u = solve(*terms, gradient, f.ravel().copy(), tau, 1 / (8 * tau), niter=iterations)
            return np.asarray(u, f.dtype).reshape(f.shape)

        return _Rerun(problem, run, own_stop=False)
