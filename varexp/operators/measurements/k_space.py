"""Sampling patterns and coil sensitivities for the operator `fourier`. Frequency 0 lies at the index `size // 2`."""

from bisect import bisect_left
from functools import reduce
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from varexp.errors import InputError
from varexp.operators.measurements.measurement import as_mask
from varexp.result import Array

Pattern = Literal["lines", "radial", "points"]

_CENTRAL_SHARE = {"lines": 1 / 3, "points": 1 / 8}
"""The part of the samples that goes into a complete centre."""
_FEWEST_CENTRAL, _MOST_CENTRAL = 4, 32
"""The sides of the centre from which sensitivities are estimated. A larger one would show the object's edges."""


def radii(shape: tuple[int, ...]) -> Array:
    """The size of each frequency, in cycles a pixel."""
    return np.asarray(np.sqrt(reduce(np.add.outer, [((np.arange(size) - size // 2) / size) ** 2 for size in shape])))


def fitted_mask(mask: ArrayLike, shape: tuple[int, ...]) -> Array:
    """A mask may leave out an axis along which it is constant, or repeat itself for each coil."""
    array = as_mask(mask)
    while array.ndim > len(shape) and (array == array[0]).all():
        array = array[0]
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(f"mask has the shape {array.shape}, and k-space has {shape} frequencies.") from None


def sampled_frequencies(data: Array, mask: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    """`mask` if there is one, and otherwise the frequencies at which some coil or channel is not 0."""
    if mask is not None:
        return fitted_mask(mask, shape)
    sampled = np.asarray((np.nan_to_num(data) != 0).reshape(-1, *shape).any(axis=0))
    if not sampled.any():
        raise InputError("The data are 0 everywhere, and so don't show which frequencies were sampled. Give a mask.")
    return sampled


def sampling_mask(pattern: Pattern, shape: tuple[int, ...], share: float, rng: np.random.Generator) -> Array:
    """Whole `lines` along the last axis, single `points`, or `radial` spokes in the last two axes."""
    if pattern == "radial" and len(shape) > 1:
        return np.broadcast_to(_spokes(shape[-2:], share, rng.random()), shape)
    if pattern == "lines" and len(shape) > 1:
        return np.broadcast_to(_variable_density(shape[:-1], share, _CENTRAL_SHARE["lines"], rng)[..., None], shape)
    return _variable_density(shape, share, _CENTRAL_SHARE["points"], rng)


def _variable_density(shape: tuple[int, ...], share: float, central: float, rng: np.random.Generator) -> Array:
    """A complete centre, and further frequencies with a chance that falls with their size."""
    radius = radii(shape).ravel()
    count = max(round(share * radius.size), 1)
    # The first arrivals of exponential clocks are a draw without replacement, with the clocks' rates as chances.
    arrivals = rng.exponential(size=radius.size) * (radius + 0.05) ** 2
    arrivals[np.argsort(radius, kind="stable")[: max(round(central * count), 1)]] = -1
    mask = np.zeros(radius.size, bool)
    mask[np.argsort(arrivals, kind="stable")[:count]] = True
    return mask.reshape(shape)


def _spokes(shape: tuple[int, ...], share: float, turn: float) -> Array:
    """The fewest evenly spread lines through the centre that cover `share`. `turn` rotates them by part of a gap."""

    def star(count: int) -> Array:
        mask, angles = np.zeros(shape, bool), (np.arange(count)[:, None] + turn) * np.pi / count
        directions = np.stack([np.sin(angles), np.cos(angles)])
        places = directions / abs(directions).max(axis=0) * np.linspace(-0.5, 0.5, max(shape) // 2 * 2 + 1)
        rows, columns = (np.rint(n * each + n // 2).astype(int) % n for n, each in zip(shape, places, strict=True))
        mask[rows, columns] = True
        return mask

    counts = range(1, 8 * max(shape))
    return star(1 + bisect_left(counts, share, key=lambda count: float(star(count).mean())))


def ring_of_coils(count: int, shape: tuple[int, ...]) -> Array:
    """Smooth sensitivities of `count` coils on a circle around the last two axes. Their squares add up to 1."""
    across = np.linspace(-1, 1, shape[-1]) + (1j * np.linspace(-1, 1, shape[-2])[:, None] if len(shape) > 1 else 0)
    # The field of a straight wire falls with the distance, and turns around the wire.
    wires = 1.6 * np.exp(2j * np.pi * (np.arange(count) + 0.25) / count)
    return _normalised(np.stack([np.broadcast_to(1 / (across - wire), shape) for wire in wires]))


def estimate_sensitivities(k_space: ArrayLike, mask: ArrayLike | None = None) -> Array:
    """The sensitivities of the coils in `k_space`, whose axes are (coil, *image), from its completely sampled centre.

    The centre gives a blurred image cᵢ for each coil, whose sensitivity is then cᵢ / √(Σ|cⱼ|²), as in McKenzie, Yeh,
    Ohliger, Price and Sodickson (2002). The maps take over the smooth part of the object's phase.

    Args:
        k_space: The complex data, with frequency 0 in the middle. The centre must be complete over at least 4 samples
            along each axis, and about 20 work well.
        mask: True at the sampled frequencies. Without it, those at which the data hold 0 or NaN were not sampled.

    Returns:
        Complex maps of the shape of `k_space`, for the field `sensitivities` of the operator `fourier`.

    Example:
        >>> import numpy as np, varexp
        >>> coils = np.stack([np.full((8, 8), 0.6), np.full((8, 8), 0.8j)])
        >>> k_space = varexp.simulate(np.ones((8, 8)), {"name": "fourier", "sensitivities": coils})
        >>> np.allclose(varexp.estimate_sensitivities(k_space, mask=np.ones((8, 8))), coils)
        True
    """
    from scipy import fft

    data = np.asarray(k_space)
    if data.ndim < 2 or data.dtype.kind not in "iufc":
        raise InputError(f"k-space must be numbers with the axes (coil, *image), and has the shape {data.shape}.")
    box, axes = _complete_centre(sampled_frequencies(data, mask, data.shape[1:])), range(1, data.ndim)
    window = reduce(np.multiply.outer, [np.hanning(side.stop - side.start + 2)[1:-1] for side in box])
    centre = np.zeros(data.shape, np.complex128)
    centre[:, *box] = data[:, *box] * window
    return _normalised(fft.fftshift(fft.ifftn(fft.ifftshift(centre, axes), axes=axes), axes))


def _complete_centre(mask: Array) -> tuple[slice, ...]:
    """The box around frequency 0 in which all is sampled. It grows along one axis after the other."""

    def box(sides: Array) -> tuple[slice, ...]:
        starts = np.array(mask.shape) // 2 - sides // 2
        return tuple(slice(start, start + side) for start, side in zip(starts.tolist(), sides.tolist(), strict=True))

    sides = np.ones(mask.ndim, int)
    for _ in range(_MOST_CENTRAL - 1):
        for axis, step in enumerate(np.eye(mask.ndim, dtype=int)):
            if sides[axis] < mask.shape[axis] and mask[box(sides + step)].all():
                sides += step
    if (sides < np.minimum(_FEWEST_CENTRAL, mask.shape)).any():
        raise InputError(
            f"Sensitivities are estimated from a centre of k-space that is complete over at least {_FEWEST_CENTRAL} "
            f"samples along each axis, and this one has {' × '.join(map(str, sides))}. Is frequency 0 in the middle of "
            "the array, as after fftshift? If so, give sensitivities."
        )
    return box(sides)


def _normalised(coils: Array) -> Array:
    return np.asarray(coils / np.maximum(np.linalg.norm(coils, axis=0), np.finfo(np.float64).tiny))
