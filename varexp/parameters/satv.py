"""SA-TV, the rule that Langer compares against. This is a reconstruction, and not checked against its sources."""

import math
from dataclasses import dataclass, replace

import numpy as np

from varexp.errors import require_between, require_positive
from varexp.models.model import Traits
from varexp.parameters.discrepancy import Discrepancy, Record, Trial, is_penalised
from varexp.parameters.rule import Rule, Solve, Task
from varexp.parameters.windows import require_window, window_mean
from varexp.registry import register
from varexp.result import Array, Result

# λ₀, the window and the factor ζ, by τ.
_DEFAULTS = {2: (1e-4, 11, 2.0), 1: (0.2, 21, 1.1)}


@register("parameters", "satv")
@dataclass(frozen=True)
class Satv(Rule):
    """A map λ on the data term, raised where the residual holds detail (after Dong, Hintermüller, Rincon-Camacho).

    Each step restores the residual f − k∗u with the weight λ, and adds the result to u, until H ≤ B. Then

        λ̃ ← ζ·min(λ̃ + max λ̃ · ((S/ν)^(1/τ) − 1), limit),   λ = the window mean of λ̃,

    where S is a window's mean misfit if pure noise can't explain it, and the noise's own ν otherwise. The objective
    and the gap are those of the last solve, and `search["alpha"]` is the mean of 1/λ.
    """

    lambda0: float | None = None
    """None is 1e-4 for "l2" and 0.2 for "l1". It must be small enough to oversmooth."""
    window: int | None = None
    """None is 11 for "l2" and 21 for "l1"."""
    factor: float | None = None
    """ζ. None is 2 for "l2" and 1.1 for "l1"."""
    limit: float = 1000.0
    max_outer: int = 100
    inner_max_iter: int = 500
    """The limit of each solve but the last. The next step makes up for what a solve leaves undone."""

    def __post_init__(self) -> None:
        for name in ("lambda0", "limit", "max_outer", "inner_max_iter"):
            require_positive(f"parameters.{name}", getattr(self, name))
        require_between("parameters.factor", self.factor, 1, math.inf, closed=True)
        if self.window is not None:
            require_window(self.window)

    def accepts(self, traits: Traits) -> bool:
        return is_penalised(traits) and not traits.data_weight

    def solved_traits(self, traits: Traits) -> Traits:
        return replace(traits, data_weight=True)

    def choose(self, task: Task, solve: Solve) -> Result:
        discrepancy, record = Discrepancy(task), Record()
        given = self.lambda0, self.window, self.factor
        lambda0, window, factor = (own or usual for own, usual in zip(given, _DEFAULTS[discrepancy.tau], strict=True))
        raw = weight = np.full(task.f.shape[-2:], lambda0, task.f.dtype)
        image, layer = np.zeros_like(task.f), None
        while True:
            model = replace(task.model.weighted(1.0), data_weight=weight)
            rest = task.f - discrepancy.blurred(image)
            for max_iter in (self.inner_max_iter, None):
                layer = solve(model, data=rest, start=layer, max_iter=max_iter)
                trial = discrepancy.judge(1 / weight, replace(layer, image=image + layer.image))
                if trial.too_smooth or layer.status != "max_iter":
                    break
            image = trial.result.image
            record.solves += 1
            record.add(trial, math.nan)
            if not trial.too_smooth or layer.status == "diverged":
                return record.attach(trial, "converged")
            if record.outer_iterations >= self.max_outer:
                return record.attach(trial, "max_iter", "too many outer iterations")
            raw = factor * np.minimum(raw + raw.max() * _excess(discrepancy, trial, int(window)), self.limit)
            weight = np.asarray(window_mean(raw, int(window), "mirrored"))


def _excess(discrepancy: Discrepancy, trial: Trial, window: int) -> Array:
    """(S/ν)^(1/τ) − 1 in the windows whose misfit S is more than noise, and 0 in the others."""
    nu = np.maximum(window_mean(trial.nu, window, "mirrored"), 1e-30, dtype=trial.misfit.dtype)
    ratio = window_mean(trial.misfit, window, "mirrored") / nu
    # One pixel's misfit has a squared mean of `shape` times its variance: ½ for a squared Gaussian.
    shape = 0.5
    if discrepancy.tau == 1:
        first = float(np.mean(trial.nu))
        second = float(np.mean(discrepancy.noise.moment(2, discrepancy.blurred(trial.result.image))))
        shape = first**2 / max(second - first**2, 1e-6 * first**2)
    bound = _largest_of_noise(shape * window**2 * discrepancy.f.size / ratio.size, ratio.size)
    return np.where(ratio > bound, ratio ** (1 / discrepancy.tau) - 1, 0)


def _largest_of_noise(shape: float, count: int) -> float:
    """Mean plus standard deviation of the largest of `count` Gamma variables of mean 1, from Gumbel's limit law."""
    from scipy.special import gammainccinv

    mode = float(gammainccinv(shape, 1 / max(count, 2)))
    density = math.exp((shape - 1) * math.log(mode) - mode - math.lgamma(shape))
    return (mode + (np.euler_gamma + math.pi / math.sqrt(6)) / (count * density)) / shape
