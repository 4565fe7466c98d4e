"""A map of pixel values after which the noise has the variance 1 everywhere, and its inverse without bias.

The map is T(f) = ∫ df / sd(f), where sd is the noise's standard deviation after clipping. For photon noise, that is
the generalised Anscombe transform. A denoiser estimates the mean of T(f), which is not T of the mean, so the inverse
is that of the function x ↦ E[T(f) | the true value is x]. That also removes the bias of clipping.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from varexp.imaging.estimation.variance import VarianceCurve
from varexp.result import Array

_NODES = np.linspace(-4, 4, 41)
_CHANCES = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_FEW_PHOTONS = 20
"""Below this mean count, the expectation is taken over Poisson's distribution, and above it over Gauss's."""


@dataclass(frozen=True, eq=False)
class Stabiliser:
    """A table of T and of its expectation, divided by `level`. Without a table, only the division remains."""

    level: float
    values: Array | None = None
    stabilised: Array | None = None
    expected: Array | None = None

    @classmethod
    def of(cls, curve: VarianceCurve, least: float, most: float) -> Self:
        """For values from `least` to `most`."""
        if least >= most or not (curve.varies or curve.clipped):
            return cls(math.sqrt(curve(np.array(least))) or 1.0)
        values = _grid(curve, max(least, curve.low), min(most, curve.high))
        variances = curve(values)
        draws = np.clip(values[:, None] + np.sqrt(variances)[:, None] * _NODES, curve.low, curve.high)
        if curve.clipped:
            means = draws @ _CHANCES
            variances = np.interp(values, means, (draws - means[:, None]) ** 2 @ _CHANCES)
        deviations = np.sqrt(variances + 3 / 8 * curve.slope**2)
        # This rule is exact where the variance is linear.
        stabilised = np.r_[0, np.cumsum(2 * np.diff(values) / (deviations[1:] + deviations[:-1]))]

        def transform(points: Array) -> Array:
            beyond = np.minimum(points - values[0], 0) / deviations[0]
            return np.interp(points, values, stabilised) + beyond + np.maximum(points - values[-1], 0) / deviations[-1]

        expected = transform(draws) @ _CHANCES
        if curve.slope > 0 and math.isinf(curve.low):
            photons = curve(values) / curve.slope**2
            few, counts = (photons > 0) & (photons < _FEW_PHOTONS), np.arange(3 * _FEW_PHOTONS)
            logs = counts * np.log(photons[few, None]) - photons[few, None] - np.cumsum(np.log(np.maximum(counts, 1)))
            counted = np.minimum(curve.slope * counts - curve.intercept / curve.slope, curve.high)
            expected[few] = np.exp(logs) @ transform(counted)
        return cls(1.0, values, stabilised, np.maximum.accumulate(expected))

    def forward(self, values: Array) -> Array:
        if self.values is None or self.stabilised is None:
            return values / self.level
        return np.asarray(np.interp(values, self.values, self.stabilised / self.level))

    def inverse(self, denoised: Array) -> Array:
        if self.values is None or self.expected is None:
            return denoised * self.level
        return np.asarray(np.interp(denoised, self.expected / self.level, self.values))


def _grid(curve: VarianceCurve, least: float, most: float) -> Array:
    """Even steps, and ever finer ones towards the ends and the point of no variance, where T bends."""
    centres = [least, most, *([-curve.intercept / curve.slope] if curve.slope else [])]
    finest = min(0.02 * (abs(curve.slope) or math.sqrt(curve(np.array([least, most])).min())), 1e-3 * (most - least))
    offsets = np.geomspace(finest, most - least, 150)
    knots = () if curve.knots is None else curve.knots[0]
    points = [np.linspace(least, most, 200), knots, centres, *(np.r_[at - offsets, at + offsets] for at in centres)]
    return np.unique(np.clip(np.concatenate(points), least, most))
