"""What the rules for a weight map share: each window's residual, compared with the noise (Langer 2017, §4)."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from varexp.errors import InputError, require_between
from varexp.kernels.windows import window_sums
from varexp.models.model import Case, Model, Traits
from varexp.operators.operator import Grid
from varexp.parameters.discrepancy.principle import WeightTrial
from varexp.parameters.discrepancy.search import DiscrepancyRule, WeightSearch
from varexp.result import Array, Weight

Border = Literal["truncated", "mirrored"]


def no_windows(traits: Traits) -> str | None:
    """Why a model's residual can't be averaged in a window around each pixel, if it can't."""
    if traits.operator:
        return "a weight map needs a residual at each pixel, and an operator's data lie elsewhere"
    return None if traits.axes == 2 else "the rule's windows are only for two-dimensional images"


def require_window(size: int) -> None:
    if size < 1 or size % 2 == 0:
        nearest = f"{size - 1} or {size + 1}" if size > 1 else "1 or more"
        raise InputError(f"window must be odd and positive, so that it has a centre: try {nearest}, not {size}.")


def window_mean(values: Weight, size: int, border: Border) -> Weight:
    """The mean over size × size pixels. A window stops at the border (Ω̃), or reaches into the mirror image (Ω)."""
    if not isinstance(values, np.ndarray):
        return values
    if border == "mirrored":
        return window_sums(np.pad(values, size // 2, "symmetric"), size) / size**2
    sums = window_sums(np.pad(values, size // 2), size)
    rows, columns = (_pixels_inside(length, size).astype(values.dtype) for length in values.shape)
    return sums / np.outer(rows, columns)


def _pixels_inside(length: int, size: int) -> Array:
    before = np.minimum(np.arange(length), size // 2)
    return before + 1 + before[::-1]


# The default floor, by τ. An exact "l1" solution has S = 0 in whole regions, which says that the weight is too
# small and not by how much. It also reacts sharply to the weight, and a map that has grown too far never falls again.
_FLOOR = {1: 0.8, 2: 1e-12}


@dataclass(frozen=True)
class LocalRule(DiscrepancyRule):
    """The fields of the rules that adapt a weight map.

    Attributes:
        window: The side of a window in pixels, which must be odd.
        border: Whether a window ends at the image's border, or reaches into the mirror image.
        shrink: Algorithm 1 multiplies `alpha0` by this until H ≤ B. None starts from `alpha0` as it is.
        floor: The least S/ν that counts, where S is a window's mean misfit and ν the noise's. It limits a step to the
            factor floor⁻ᵖ. None is 1e-12 for "l2", and 0.8 for "l1".
    """

    window: int = 11
    border: Border = "truncated"
    shrink: float | None = 0.2
    floor: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_window(self.window)
        require_between("parameters.shrink", self.shrink, 0, 1)
        require_between("parameters.floor", self.floor, 0, 1)

    def declines(self, case: Case) -> str | None:
        return super().declines(case) or no_windows(case.traits)

    def solved_model(self, model: Model, grid: Grid) -> Model:
        return model.weighted(np.ones(grid.shape))

    def _start(self, search: WeightSearch) -> WeightTrial:
        return search.attempt(search.alpha0, None) if self.shrink is None else undersmoothed_start(search, self.shrink)

    def _mean(self, values: Weight) -> Weight:
        return window_mean(values, self.window, self.border)

    def _growth(self, search: WeightSearch, trial: WeightTrial, power: float, from_above: bool) -> Array:
        """(ν/S)^p − 1, where the window's mean misfit S is still on the side of ν where H began, and 0 elsewhere."""
        ratio = self._mean(trial.misfit) / np.maximum(self._mean(trial.nu), 1e-30, dtype=trial.misfit.dtype)
        floor = self.floor or _FLOOR[search.discrepancy.tau]
        ratio = np.maximum(ratio, 1) if from_above else np.clip(ratio, floor, 1)
        return np.expm1(np.minimum(-power * np.log(ratio), 40))  # The cap only keeps an absurd step finite.

    def _averaged(self, search: WeightSearch, trial: WeightTrial, power: float, from_above: bool) -> Weight:
        """The window mean of α·(ν/S)^p: Langer's (4.7)."""
        return self._mean(trial.alpha * (1 + self._growth(search, trial, power, from_above)))


def undersmoothed_start(search: WeightSearch, shrink: float) -> WeightTrial:
    """The first of α₀, c·α₀, c²·α₀, … with H ≤ B, where c is `shrink`."""
    trial = search.attempt(search.alpha0, None)
    for _ in range(search.rule.max_outer):
        if not trial.too_smooth:
            break
        search.require_reachable(trial)
        trial = search.attempt(shrink * trial.alpha, trial)
    return trial
