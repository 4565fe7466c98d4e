"""SA-TV, the rule that Langer compares against. This is a reconstruction, and not checked against its sources."""

import math
from dataclasses import dataclass, replace

import numpy as np

from varexp.errors import require_between, require_positive
from varexp.models.model import Case, Model
from varexp.operators.operator import Grid
from varexp.parameters.discrepancy.principle import Discrepancy, WeightTrial, no_weight_to_balance
from varexp.parameters.discrepancy.search import SearchLog
from varexp.parameters.discrepancy.windows import no_windows, require_window, window_mean
from varexp.parameters.rule import Rule, Solve, Task
from varexp.registry import register
from varexp.result import Array, Result, State

# λ₀, the window and the factor ζ, by τ.
_DEFAULTS = {2: (1e-4, 11, 2.0), 1: (0.2, 21, 1.1)}
_SOLVER_CURVES = ("iteration", "seconds", "stage", "objective", "gap", "error")


@register("parameters", "satv")
@dataclass(frozen=True)
class Satv(Rule):
    """A map λ on the data term, raised where the residual holds detail (after Dong, Hintermüller, Rincon-Camacho).

    Each step restores the residual f − k∗u with the weight λ, and adds the result to u, until H ≤ B. Then

        λ̃ ← ζ·min(λ̃ + e·max λ̃, limit),   λ = the window mean of λ̃.

    The excess e is 0 where pure noise can explain a window's mean misfit S. Elsewhere it is √(S/ν) − 1 for "l2", and
    (S − ν) / (the range of f) for "l1". The objective and the gap are those of the last solve, and `search["alpha"]`
    is the mean of 1/λ.

    Attributes:
        lambda0: The first λ, which must be small enough to oversmooth. By default it is 1e-4 for "l2" and 0.2 for "l1".
            For "l2" and data whose range is far from 1, the defaults of `lambda0` and `limit` are divided by that
            range.
        window: The side of a window in pixels, which must be odd. By default it is 11 for "l2" and 21 for "l1".
        factor: The factor ζ by which λ grows in each step. By default it is 2 for "l2" and 1.1 for "l1".
        limit: The cap on λ̃. By default it is 1000, but 3 for "l1" without blur, where a lone impulse survives λ > 2 +
            √2.
        max_outer: The most steps that the search takes.
        inner_max_iter: The limit of each solve but the last. The next step makes up for what a solve leaves undone.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> result = varexp.restore(sample_image(), model="tv", sigma=0.1, parameters="satv")
        >>> result.parameters["data_weight"].shape
        (14, 17)

    Source:
        Dong, Hintermüller and Rincon-Camacho, J. Math. Imaging Vis. 40 (2011), as far as Langer, J. Math. Imaging Vis.
        57 (2017) reports it.
    """

    lambda0: float | None = None
    window: int | None = None
    factor: float | None = None
    limit: float | None = None
    max_outer: int = 100
    inner_max_iter: int = 1000

    def __post_init__(self) -> None:
        for name in ("lambda0", "limit", "max_outer", "inner_max_iter"):
            require_positive(f"parameters.{name}", getattr(self, name))
        require_between("parameters.factor", self.factor, 1, math.inf, closed=True)
        if self.window is not None:
            require_window(self.window)

    def declines(self, case: Case) -> str | None:
        if case.traits.data_weight:
            return "the rule chooses the data weight itself"
        if getattr(case.model, "boundary", None) == "free" and case.traits.blur:
            return "the rule adds up restored residuals, which have no common margin under a free border"
        if case.traits.bounds or case.traits.fidelity not in ("l2", "l1", "ball"):
            return "the rule adds up restored residuals, which needs the fidelity 'l2' or 'l1' and no bounds"
        return no_weight_to_balance(case.model) or no_windows(case.traits)

    def solved_model(self, model: Model, grid: Grid) -> Model:
        return replace(model, data_weight=np.ones(grid.shape))  # type: ignore[call-arg]

    def choose(self, task: Task, solve: Solve) -> Result:
        log = SearchLog(task)
        discrepancy, unit = log.discrepancy, _unit_of_lambda(log.discrepancy)
        usual_lambda0, usual_window, usual_factor = _DEFAULTS[discrepancy.tau]
        lambda0, window = self.lambda0 or usual_lambda0 * unit, self.window or usual_window
        factor = self.factor or usual_factor
        limit = self.limit or unit * (3.0 if discrepancy.tau == 1 and not task.model.traits().blur else 1000.0)
        raw = weight = np.full(task.f.shape[-2:], lambda0, task.f.dtype)
        image, layer = discrepancy.flat, None
        while True:
            model = replace(task.model.weighted(1.0), data_weight=weight)  # type: ignore[call-arg]
            rest = task.f - discrepancy.model.predict(image)
            layer = _from_zero(layer or solve(model, data=rest, max_iter=1))
            for max_iter in (self.inner_max_iter, None):
                layer = solve(model, data=rest, start=layer, max_iter=max_iter)
                trial = discrepancy.judge(1 / weight, replace(layer, image=image + layer.image))
                if trial.too_smooth or layer.status != "max_iter":
                    break
            image = trial.result.image
            log.solves += 1
            log.add(trial, math.nan)
            if not trial.too_smooth or layer.status == "diverged":
                # The last solve may have had little left to do. It restores a residual, whose PSNR means nothing.
                whole = solve(model, data=rest, watch=True, counted=False).history
                curves = {name: whole[name] for name in _SOLVER_CURVES if name in whole}
                return replace(log.attach(trial, "converged"), history=curves)
            if log.outer_iterations >= self.max_outer:
                return log.attach(trial, "max_iter", "too many outer iterations")
            raw = factor * np.minimum(raw + raw.max() * _excess(discrepancy, trial, window), limit)
            weight = np.asarray(window_mean(raw, window, "mirrored"))


def _unit_of_lambda(discrepancy: Discrepancy) -> float:
    """The published values of λ are for data in about [0, 1], and a kernel of sum 1. This converts them to others."""
    kernel, span = discrepancy.model.kernel, float(np.ptp(discrepancy.f))
    gain = 1.0 if kernel is None else abs(float(kernel.sum()))
    return 1 / gain / (1.0 if discrepancy.tau == 1 or 0.25 <= span <= 4 else span)


def _from_zero(layer: Result) -> Result:
    """A start for the next layer, which is a small correction with much the same dual."""
    return replace(layer, states=tuple(State(np.zeros_like(x), y) for x, y, _ in layer.states))


def _excess(discrepancy: Discrepancy, trial: WeightTrial, window: int) -> Array:
    nu = np.maximum(window_mean(trial.nu, window, "mirrored"), 1e-30, dtype=trial.misfit.dtype)
    ratio = window_mean(trial.misfit, window, "mirrored") / nu
    # `shape` is (mean)² / variance of the noise's misfit at one pixel.
    if discrepancy.tau == 2:
        excess, shape = np.sqrt(ratio) - 1, 0.5
    else:
        # A step relative to ν would pass λ ≈ 3 at once, from where "l1" keeps the impulses.
        excess = (ratio - 1) * nu * (discrepancy.unit / float(np.ptp(discrepancy.f)))
        first = float(np.mean(trial.nu)) * discrepancy.unit
        second = float(np.mean(discrepancy.noise.moment(2, discrepancy.model.predict(trial.result.image))))
        shape = first**2 / max(second - first**2, 1e-6 * first**2)
    samples = window**2 * discrepancy.f.size / ratio.size
    return np.where(ratio > _largest_of_noise(shape * samples, ratio.size), excess, 0)


def _largest_of_noise(shape: float, count: int) -> float:
    """Mean plus standard deviation of the largest of `count` Gamma variables of mean 1, from Gumbel's limit law."""
    from scipy.special import gammainccinv

    mode = float(gammainccinv(shape, 1 / max(count, 2)))
    density = math.exp((shape - 1) * math.log(mode) - mode - math.lgamma(shape))
    return (mode + (np.euler_gamma + math.pi / math.sqrt(6)) / (count * density)) / shape
