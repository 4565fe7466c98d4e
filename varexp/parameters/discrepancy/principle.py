"""The discrepancy principle: a restoration should differ from the data by as much as the noise does, H = B.

H = Σ |Au − f|^τ / τ  measures the residual, with τ = 1 for the fidelity "l1", and otherwise τ = 2.
B = Σ ν / τ           is its expectation at the clean image, where ν is the noise's τ-th absolute moment.

Both sums run over the data that were measured. For "l2" and "l1", H is the data term, as in Langer 2017.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from varexp.errors import InputError
from varexp.models.model import Model
from varexp.models.penalised import Penalised
from varexp.parameters.rule import Task
from varexp.result import Array, Result, Weight


def no_weight_to_balance(model: Model) -> str | None:
    """Why the principle doesn't apply to a model, if it doesn't."""
    if not isinstance(model, Penalised):
        return "it doesn't weigh a data term against a regulariser"
    return "it has no main weight" if model.main_weight is None else None


@dataclass(frozen=True, eq=False)
class WeightTrial:
    """A weight, its restoration, and how that compares with the noise.

    Attributes:
        misfit: |Au − f|^τ at each pixel, as a mean over the channels, in units of `Discrepancy.unit`.
        nu: Its expectation, in the same units.
    """

    alpha: Weight
    result: Result
    misfit: Array
    nu: Weight
    H: float
    B: float

    @property
    def too_smooth(self) -> bool:
        return self.H > self.B

    @property
    def mismatch(self) -> float:
        return abs(self.H - self.B) / self.B


class Discrepancy:
    """Measures restorations of one image against its noise. Refuses a noise level that no weight can reach."""

    def __init__(self, task: Task) -> None:
        assert isinstance(task.model, Penalised)
        self.model, self.f, self.noise = task.model, task.f, task.noise
        robust = self.model.fidelity == "l1" or (self.model.fidelity == "huber" and self.noise.impulsive)
        self.tau = 1 if robust else 2
        self._measured = _measured(self.model, task)

        # H grows with the weight, up to that of the best flat image.
        self.flat, predicted = self._best_flat(task)
        self.spread = float(np.abs(self._counted(self.f - predicted)).max())
        self.unit = math.ldexp(1.0, math.frexp(self.spread)[1])
        """About the size of the data, so that float32 can hold squares. A power of 2 divides without rounding."""
        _, _, ceiling, target = self._measure(predicted)
        self.noise_size = (self.tau * target / self._counted(self.f).size) ** (1 / self.tau)
        if target <= 0:
            raise InputError("No weight can reach a noise level of 0. Give a positive level, or a fixed weight.")
        if target > ceiling:
            largest = self.noise_size * (ceiling / target) ** (1 / self.tau)
            raise InputError(
                f"No weight can reach this noise level: it asks for residuals of size {self.noise_size:.3g}, "
                f"and even a flat image leaves only {largest:.3g}. Give a lower level, in the image's units."
            )
        if self.tau == 2 and (least := self._wiped_out(task)) > self.noise_size:
            raise InputError(
                f"No weight can reach this noise level: the blur wipes out frequencies that leave residuals of "
                f"size {least:.3g}. Give a level above that, or check the blur kernel."
            )

    def judge(self, alpha: Weight, result: Result) -> WeightTrial:
        return WeightTrial(alpha, result, *self._measure(self.model.predict(result)))

    def _counted(self, values: Weight) -> Any:
        return values if self._measured is None or not np.ndim(values) else np.asarray(values)[self._measured]

    def _measure(self, predicted: Array) -> tuple[Array, Weight, float, float]:
        residual = (predicted - self.f) / self.unit
        misfit = np.abs(residual) if self.tau == 1 else np.square(residual)
        scale = self.unit**self.tau
        nu = self.noise.moment(self.tau, predicted) / scale
        counted = self._counted(misfit)
        data_term = scale * float(counted.sum(dtype=np.float64)) / self.tau
        if np.ndim(nu):
            nu = np.broadcast_to(nu, misfit.shape)
        target = scale * float(np.mean(self._counted(nu))) * counted.size / self.tau
        if self._measured is not None:  # A missing pixel asks neither for more weight nor for less.
            misfit = np.where(self._measured, misfit, nu).astype(misfit.dtype)
        return _over_channels(misfit), _over_channels(nu), data_term, target

    def _best_flat(self, task: Task) -> tuple[Array, Array]:
        """The flat image that is nearest to the data, and its data. Under an operator, all channels have one level."""
        ones = np.ones(task.grid.array_shape, self.f.dtype)
        if self.model.measurement is not None:
            background = self.model.predict(0 * ones)
            response = self.model.predict(ones) - background
            seen, data = (self._counted(each).astype(np.float64) for each in (response, self.f - background))
            level = float(np.sum(seen * data)) / (float(np.sum(seen * seen)) or 1.0)
            return level * ones, background + level * response
        middle, axes = np.median if self.tau == 1 else np.mean, task.grid.pixel_axes
        if self._measured is None:
            levels = middle(self.f, axis=axes, keepdims=True)
        else:
            middle = np.nanmedian if self.tau == 1 else np.nanmean
            levels = middle(np.where(self._measured, self.f, np.nan), axis=axes, keepdims=True)
        gain = 1.0 if self.model.kernel is None else float(self.model.kernel.sum())
        return levels / gain * ones, levels * ones

    def _wiped_out(self, task: Task) -> float:
        """The size of the part of the data that a periodic blur can't produce."""
        model, axes = self.model, task.grid.pixel_axes
        if model.kernel is None or model.boundary != "periodic" or model.measurement or self._measured is not None:
            return 0.0
        kernel = model.kernel.reshape((1,) * (len(axes) - model.kernel.ndim) + model.kernel.shape)
        gains = np.abs(np.fft.fftn(kernel.astype(np.float64), task.grid.shape, axes))
        if not (wiped_out := gains <= 1e-12 * gains.max()).any():
            return 0.0
        lost = np.fft.fftn(self.f.astype(np.float64), axes=axes, norm="ortho")[..., wiped_out]
        return math.sqrt(np.sum(np.abs(lost) ** 2) / self.f.size)


def _measured(model: Penalised, task: Task) -> Array | None:
    """Which data have a positive weight, or None if all do."""
    if model.data_weight is None:
        return None
    measured = np.broadcast_to(np.asarray(model.data_weight) > 0, task.f.shape)
    if not measured.any():
        raise InputError("No weight can reach a noise level without data: every value has the weight 0.")
    return None if measured.all() else measured


def _over_channels(values: Any) -> Any:
    return values.mean(axis=0) if np.ndim(values) == 3 else values
