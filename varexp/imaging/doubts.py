"""Inputs that can be restored, but are probably not what the user meant. Each doubt is a `UserWarning`."""

import math

import numpy as np
from numpy.typing import ArrayLike

from varexp.imaging.noise import Noise
from varexp.messages import Setting, warn
from varexp.registry import name_of
from varexp.result import Array, Result

_FEWEST_PIXELS = 16
"""Fewer values than this may lie close together by chance."""
_STRETCH = 8
"""How many pixels along a border are averaged, so that noise doesn't hide a jump across it."""


def warn_of_doubts(
    f: ArrayLike, image: Array, *, noise: Noise | None = None, periodic_kernel: Array | None = None
) -> None:
    """Warn of whatever looks like a slip in a call of `restore`.

    `f` is the user's array, and `image` the floats made of it, with any channels first. `noise` is the noise that the
    user gave. `periodic_kernel` is the blur's kernel, if its border is periodic because no other was named.
    """
    given = np.asarray(f)
    white = int(np.iinfo(given.dtype).max) if given.dtype.kind in "iu" else None
    if black := scaled_to_black(given):
        warn(black)
    elif noise is not None and (excess := noise_above_range(noise, image, white)):
        warn(excess)
    if periodic_kernel is not None and _jumps_at_border(image, np.asarray(periodic_kernel)):
        warn(
            "The blur is taken to wrap around the border, but this image's opposite borders don't match, so the "
            "result will have ripples. For a real blur, set the boundary to 'mirror'."
        )


def warn_of_simulated_noise(noise: Noise, clean: Array) -> None:
    """Warn if the noise that a run adds to `clean` would drown it."""
    if _level(noise) > 1 and (excess := noise_above_range(noise, clean)):
        warn(excess)


def warn_of_impulses(image: Array, *, robust: bool = False) -> None:
    """Warn if an image whose noise is taken to be Gaussian has impulses. A `robust` data term can remove them."""
    from varexp.imaging.estimation.impulses import Neighbourhoods

    if impulses := Neighbourhoods(image, about=20_000).impulses():
        harm = "but the weight was chosen for Gaussian noise" if robust else "which this method keeps"
        warn(f"The noise looks like impulses, {harm}. Try ", Setting("noise", name_of(impulses)), ".")


def warn_unless_converged(result: Result) -> None:
    if result.status != "converged":
        ending = f"It ended with the status {result.status} after {result.iterations} iterations."
        if cause := result.details.get("reason"):
            warn(f"{ending} The cause: {cause}.")
        elif result.status == "max_iter":
            warn(f"{ending} Raise ", Setting("max_iter"), ", or ", Setting("tol"), ".")
        else:
            warn(ending)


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


def _jumps_at_border(image: Array, kernel: Array) -> bool:
    """Whether the image changes more sharply from its last line to its first than a periodic blur would allow."""
    if kernel.ndim > image.ndim or np.iscomplexobj(image) or np.iscomplexobj(kernel):
        return False
    for axis in range(-kernel.ndim, 0):
        # A blur turns a step into differences that are the kernel's sums across this axis.
        profile = np.sort(np.abs(np.moveaxis(kernel, axis, 0).reshape(kernel.shape[axis], -1).sum(axis=1)))
        lines = np.moveaxis(image, axis, 0)
        if len(profile) < 2 or not profile[-2] or len(lines) < _FEWEST_PIXELS:
            continue
        seam = np.concatenate([lines[-8:], lines[:8]], dtype=np.float64).reshape(16, -1)
        starts = np.arange(0, seam.shape[1], _STRETCH)
        with np.errstate(all="ignore"):
            sizes = np.linalg.norm(np.add.reduceat(np.diff(seam, axis=0), starts, axis=1), axis=1)
        if sizes[7] > 2 * profile[-1] / profile[-2] * np.delete(sizes, 7).max():
            return True
    return False
