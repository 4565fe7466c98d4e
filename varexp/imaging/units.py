"""Signs that an image and its noise level are in different units."""

import math

import numpy as np

from varexp.imaging.noise import Noise
from varexp.messages import warn
from varexp.result import Array

_FEWEST_PIXELS = 16
"""Fewer values than this may lie close together by chance."""


def warn_of_simulated_noise(noise: Noise, clean: Array) -> None:
    """Warn if the noise that a run adds to `clean` would drown it."""
    if _level(noise) > 1 and (excess := noise_above_range(noise, clean)):
        warn(excess)


def scaled_to_black(given: Array) -> str | None:
    """Integers of 32 or 64 bits are rarely meant to span their type's range."""
    if given.dtype.kind not in "iu" or given.itemsize < 4:
        return None
    white, largest = np.iinfo(given.dtype).max, max(int(given.max()), -int(given.min()))
    if not 0 < largest < white / 64:
        return None
    return (
        f"The image holds {given.dtype} values up to {largest}. Integers are divided by their type's largest value, "
        f"here {white:.3g}, so it becomes black. Convert it to floats, for instance by dividing by the value of white."
    )


def noise_above_range(noise: Noise, image: Array, white: int | None = None) -> str | None:
    """Noise spreads values over several times its level. `white` is the integer that became 1 in `image`."""
    level = _level(noise)
    if not level or image.size < _FEWEST_PIXELS or np.iscomplexobj(image):
        return None
    # A part of the image is enough to clear nearly every input.
    if _spread(image.reshape(-1)[:: 1 + image.size // 4096]) >= level or not 0 < (spread := _spread(image)) < level:
        return None
    doubt = f"The noise level sigma = {level:g} is far above the image's range, which is {spread:.3g}."
    if white is not None:
        return f"{doubt} Integers are scaled so that {white} becomes 1: for {level:g} levels, give {level / white:.3g}."
    example = f" With white at 1, {level:g} of 255 levels is {level / 255:.3g}." if spread < 2 and level >= 1 else ""
    return f"{doubt} Give it in the image's own units.{example}"


def _level(noise: Noise) -> float:
    """The standard deviation that the user set, in whichever field."""
    stated = noise.std() if hasattr(noise, "std") else None
    if stated is None:
        variance = getattr(noise, "variance", None)
        stated = math.sqrt(variance) if isinstance(variance, float) else getattr(noise, "sigma", None)
    return float(stated) if isinstance(stated, int | float | np.number) else 0.0


def _spread(values: Array) -> float:
    return float(np.fmax.reduce(values, axis=None)) - float(np.fmin.reduce(values, axis=None))
