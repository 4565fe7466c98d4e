"""The pieces at one pixel that the fused kernels share. They take no float64 constants, to keep float32 loops so."""

import numpy as np

from varexp.kernels.image.workspace import Line
from varexp.kernels.jit import inline


@inline
def difference_adjoint(above: Line, here: Line, has_below: float, j: int) -> float:
    """D₁ᵀ at one pixel. `has_below` is 0 in the last row, and 1 elsewhere."""
    return above[j] - has_below * here[j]


@inline
def across_adjoint(here: Line, interior: Line, j: int) -> float:
    """D₂ᵀ at one pixel."""
    return here[j - 1] - interior[j] * here[j]


@inline
def ball_factor(squared_length: float, radius: float, one: float) -> float:
    """The factor that projects a vector onto the ball of `radius`."""
    return radius / np.sqrt(squared_length) if squared_length > radius * radius else one


@inline
def clip(value: float, low: float, high: float) -> float:
    """NaN stays NaN, so that divergence shows."""
    value = low if value < low else value
    return high if value > high else value


@inline
def relax(x: Line, j: int, new: float, rho: float) -> None:
    x[j] += rho * (new - x[j])


@inline
def relax_and_extrapolate(x: Line, bar: Line, j: int, new: float, rho: float) -> None:
    step = new - x[j]
    bar[j] = new + step
    x[j] += rho * step
