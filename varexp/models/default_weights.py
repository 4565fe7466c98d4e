"""The weights that a penalised model gets if none is given.

At the minimum, the regulariser's pull on a pixel balances the data term's. So α is ¾ of the pull that noise alone
exerts: ¾·(the slope of D at a typical error)·(the gain of A* for noise).
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from varexp.imaging.noise import Noise
from varexp.models import data_terms
from varexp.models.model import standard_deviation
from varexp.operators.operator import Grid
from varexp.result import Array

if TYPE_CHECKING:
    from varexp.models.penalised import Penalised

_BY_AXES = {1: 2.0, 2: 1.0, 3: 0.75}
"""With more neighbours, the same weight smooths more."""


def pixel_size(grid: Grid) -> float:
    """The one spacing at which ‖∇‖ would be what it is."""
    return float((grid.axes / sum(step**-2 for step in grid.spacing)) ** 0.5)


def main_weight(model: "Penalised", f: Array, noise: Callable[[], Noise]) -> float:
    grid, operator = model.grid_for(f), model.forward_model(f)
    channels = (grid.channels or 1) if grid.coupled else 1  # Coupling C channels lengthens vectors by √C.
    weight = _pull(model, f, noise) * channels**0.5 * (1.0 if operator is None else operator.noise_gain)
    return float(weight * model.strength * _BY_AXES[grid.axes] * pixel_size(grid) ** model.order)


def _pull(model: "Penalised", f: Array, noise: Callable[[], Noise]) -> float:
    if model.fidelity == "l1" or (model.fidelity == "huber" and noise().impulsive):
        return 0.55 + min(float(np.mean(noise().moment(1, f))) / (float(np.ptp(f)) or 1.0), 0.5)
    sigma = noise_level(model, f, noise)
    if model.fidelity == "l2":
        return 0.75 * sigma
    if model.fidelity == "kl":
        return 0.75 * sigma / (float(np.mean(f)) or 1.0)
    return 0.75 * data_terms.functional(model).slope(np.full(f.shape, sigma)) if sigma else 0.0


def huber_delta(model: "Penalised", f: Array, noise: Callable[[], Noise]) -> float:
    """1.345σ, at which Huber's estimate has 95% of the mean's efficiency for Gaussian noise."""
    return 1.345 * error_scale(model, f, noise)


def error_scale(model: "Penalised", f: Array, noise: Callable[[], Noise]) -> float:
    """The noise level, but never 0. Impulses leave most pixels exact, and then it is a hundredth of the range."""
    spread = float(np.ptp(f)) or float(np.abs(f).max()) or 1.0
    return 0.01 * spread if noise().impulsive else max(noise_level(model, f, noise), 1e-4 * spread)


def noise_level(model: "Penalised", f: Array, noise: Callable[[], Noise]) -> float:
    """Where the data alone don't determine the image, the regulariser must, and the data's rounding counts as noise."""
    sigma = standard_deviation(noise())
    if model.forward_model(f) is None and (model.data_weight is None or np.all(model.data_weight)):
        return sigma
    levels = np.unique(f.ravel()[:: max(1, f.size // 50_000) | 1])
    spread = float(levels[-1] - levels[0]) or float(np.abs(f).max()) or 1.0
    step = min(float(np.diff(levels).min()), spread / 100) if len(levels) > 1 else 0.0
    return max(sigma, step / math.sqrt(12), 1e-4 * spread)


def small_slope(model: "Penalised", f: Array, noise: Callable[[], Noise]) -> float:
    """A slope of the image that the noise hides: a tenth of its level, in the image's units, over one pixel."""
    operator = model.forward_model(f)
    gain = 1.0 if operator is None else operator.norm
    return 0.1 * error_scale(model, f, noise) / gain / pixel_size(model.grid_for(f))
