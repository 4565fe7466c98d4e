"""Step sizes that adapt to the problem.

Let aⱼ be how far variable j still has to move, bᵢ the same for the dual of term i, and dᵢⱼ = ‖Kᵢⱼ‖aⱼ. The steps

    σᵢ = bᵢ / Σⱼ dᵢⱼ,        1/τⱼ = Σᵢ ‖Kᵢⱼ‖² bᵢ / dᵢⱼ

meet the condition for convergence for any positive a and b, and balance the error bound for the true ones. Those are
unknown, so the distances that each block moved lately stand in for them, as for the primal weight of PDLP (Applegate
et al. 2021). This needs no constant that depends on the units of the data, the weights or the operator.
"""

import copy
import sys
from dataclasses import dataclass, replace

import numpy as np

from varexp.functionals.quadratic import Quadratic
from varexp.problems import scales
from varexp.problems.composite import Composite
from varexp.result import Array
from varexp.solvers.fused.steps import Schedule, Steps


@dataclass(frozen=True)
class StepRule:
    """The rule's constants. `benchmarks/fit_step_sizes.py` fits them."""

    first_step: float = 0.35
    """The first primal step, in `scales.step_unit`s."""
    halving: float = 8.0
    """Long primal steps remove noise, and short ones settle flat regions. So τ starts as 1/(1 + k/halving)."""
    opening: float = 32.0
    """The iterations before any move is measured."""
    second_variable: float = 0.133
    """How far a variable such as TGV's v moves at first, beside ∇u."""
    second_dual: float = 4.5
    """The same for that variable's own dual, such as q."""
    trust: float = 0.75
    """How far, on a logarithmic scale, the sizes move towards a new measurement."""
    bias: float = 0.9
    """What the variables' measured moves are multiplied by."""
    relaxation: float = 1.85
    pause: int = 16
    """The fewest iterations between two reviews."""


TUNINGS = {
    "plain": StepRule(),
    "implicit": StepRule(1.05, 20.0, 48.0, 0.2, 4.5, 0.75, 0.3, 1.78),
    "nested": StepRule(halving=np.inf, opening=3.0, bias=1.0, relaxation=1.45, pause=4),
}
"""Where an operator is inverted in each iteration, the image moves far and fast. A nested iteration does the work of
many plain ones, and from a relaxation of about 1.7 on it may diverge."""
_MOST_CHANGE = np.log(8.0)
_WARM_START = 16
"""A warm start has no noise to remove, and enters at this iteration."""
_LATE, _DAMPED_BIAS = 800, 2.5
"""An error that circles moves x and y alike, whatever the steps. If a quadratic data term in F damps it, longer primal
steps damp it more, so in a long solve the bias rises to this. Otherwise it goes to 1."""
_BURST = 100
"""Parameter rules compare short, warm solves with each other, so those all keep to the opening steps."""
_LAST_REVIEW = 20_000
"""From this iteration on the steps are constant, so the usual proof of convergence applies."""


class Balance(Schedule):
    """Keeps the sizes d, with a row for each term and a column for each variable, and b."""

    literal = False

    def __init__(self, problem: Composite, warm: bool, patient: bool, nested: bool = False) -> None:
        """`patient` says that the solve goes on to a tolerance."""
        tuning, burst = TUNINGS["nested" if nested else problem.split], warm and not patient
        if (
            burst and not nested
        ):  # No review will find out that v has to follow a changed weight, so it gets longer steps at once.
            tuning = replace(tuning, second_variable=3 * tuning.second_variable)
        self.tuning = tuning
        self._couplings = couplings = problem.couplings
        self.done = _WARM_START * (warm and not nested)
        self.next_review = self.done + round(tuning.opening)
        if burst and not nested:
            self.next_review += _BURST
        first, *others = rows = couplings.tolist()
        # The duals' pulls on a variable cancel at the solution, so they are of one size.
        b = [scales.dual_size(problem, problem.dualised[0])] * len(rows)
        for i, row in enumerate(others, 1):
            if shared := [j for j, coupling in enumerate(row) if coupling and first[j]]:
                b[i] *= first[shared[0]] / row[shared[0]] * (tuning.second_dual if shared[0] else 1.0)
        tau = tuning.first_step * 50 * len(first) * problem.balanced_tau()
        least = scales.flat_step(problem) * (1 + 1.5 * tuning.opening / tuning.halving)
        self._flat = least > 3 * tau
        a = [max(tau, least) * sum(size * row[0] for size, row in zip(b, rows, strict=True))] * len(first)
        for j, coupling in enumerate(first[1:] if first[0] else (), 1):
            # However weak the weights are, a variable such as v has to move by about the image's contrast.
            a[j] *= max(problem.contrast / (b[0] * scales.step_unit(problem)), 1.0)
            a[j] *= tuning.second_variable * first[0] / coupling if coupling else 1.0
        self._b, self._d = np.array(b), couplings * a
        damped = problem.operator is None and type(problem.data.uncentred) is Quadratic
        self._late_bias = _DAMPED_BIAS if damped else 1.0

    def convert(self, argument: float, value: float) -> None:
        """Go on with a problem whose variables and objective are larger by these factors."""
        self._d *= argument
        self._b *= value / argument

    def lengthened(self, factor: float, image_factor: float, relaxation: float) -> "Balance":
        """Constant steps, with the primal ones longer by `factor`, and the image's by `image_factor` besides."""
        other = copy.copy(self)
        other._d = self._d * factor
        if other._d.shape[1] > 1:
            other._d[:, 0] *= image_factor
        other.next_review, other.tuning = sys.maxsize, replace(self.tuning, relaxation=relaxation)
        return other

    def shrinkage(self, iteration: Array | int) -> Array:
        """What the opening multiplies the primal steps by, and divides the dual steps by."""
        return np.asarray(1 / (1 + np.minimum(iteration, 1.5 * self.tuning.opening) / self.tuning.halving))

    @property
    def sigmas(self) -> Array:
        return np.asarray(self._b / self._d.sum(axis=1))

    @property
    def shares(self) -> Array:
        """bᵢ/dᵢⱼ. The primal step of variable j is the inverse of Σᵢ sharesᵢⱼ·Kᵢⱼ*Kᵢⱼ, or of any bound on that."""
        return np.asarray(self._b[:, None] / np.where(self._d, self._d, np.inf))

    @property
    def taus(self) -> Array:
        return np.asarray(1 / (self.shares * self._couplings**2).sum(axis=0))

    def relaxation(self, iteration: Array | int) -> Array:
        return np.asarray(self.tuning.relaxation - 0.25 / (1 + iteration / 3))

    def steps(self, count: int) -> Steps:
        k = np.arange(self.done, self.done + count)
        self.done += count
        shrinkage = self.shrinkage(k)
        taus, sigmas = self.taus[:, None] * shrinkage, self.sigmas[:, None] / shrinkage
        return Steps(taus[0], taus[-1], sigmas[0], sigmas[len(taus) - 1], self.relaxation(k), sigmas[-1])

    def review(self, spreads: Array | None, dual_moves: Array | None) -> None:
        """Move the sizes towards the measured ones. Only their ratios matter, and a block that rests tells nothing."""
        self.next_review = (
            self.done + max(self.tuning.pause, self.done // 4) if self.done < _LAST_REVIEW else sys.maxsize
        )
        if spreads is None or dual_moves is None:
            return
        lateness = 1.0 if self._flat else min(self.done / _LATE, 1.0)
        bias = self.tuning.bias ** (1 - lateness) * self._late_bias**lateness / self.shrinkage(self.done)
        used = self._d > 0
        with np.errstate(divide="ignore", invalid="ignore"):
            change = np.log(np.concatenate([bias * spreads[used] / self._d[used], dual_moves / self._b]))
        known, primal = np.isfinite(change), np.arange(len(change)) < used.sum()
        if not (known & primal).any() or not (known & ~primal).any():
            return
        centre = (change[known & primal].mean() + change[known & ~primal].mean()) / 2
        factors = np.exp(self.tuning.trust * np.clip(np.where(known, change - centre, 0), -_MOST_CHANGE, _MOST_CHANGE))
        self._d[used] *= factors[primal]
        self._b *= factors[~primal]
