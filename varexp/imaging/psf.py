"""Checks on a point spread function, and on how a blurred image meets its border.

A wrong kernel fits the data almost as well as the right one, so no check of a result finds it.
"""

from typing import NamedTuple

import numpy as np

from varexp.messages import Setting, warn
from varexp.result import Array

_STRETCH = 8
"""How many pixels along a border are summed, so that noise doesn't hide a jump across it."""
_LINES_AT_SEAM = 9
"""The fewest lines around the seam that are looked at, so that some of them show the image's own texture."""

_SUM_TOLERANCE = 0.05
"""A kernel that was cut off, or rounded for print, misses 1 by less than this."""
_FARTHEST_CENTRE = 0.75
"""In pixels. A symmetric kernel of even size is half a pixel off, and that is nobody's mistake."""
_MOST_ASYMMETRY = 0.15
"""The share of a kernel by which it may differ from itself turned by 180°. For camera shake it is 0.25 or more."""
_FLAT_FLOOR, _NEARLY_FLAT_FLOOR = 1.1, 1.25
"""By how much the outer half of a kernel may rise inwards. The slowest optical tails, as 1/r², rise by 1.4."""
_LEAST_FLOOR_SHARE = 0.1
_MOST_FLOOR_NOISE = 0.05
"""As a share of the peak's height. A rougher floor is part of an irregular kernel."""
_NARROWEST_BEAD = 7
"""A smaller kernel was written down and not measured."""


class Fault(NamedTuple):
    cause: str
    cure: str
    """What the user would do to the kernel."""
    certain: bool
    """Whether no other reading is plausible."""


def examined(kernel: Array, *, unit_range: bool) -> tuple[Array, list[Fault]]:
    """The kernel with its certain faults mended, and all its faults.

    `unit_range` says that the data are pixels between 0 and 1, and so have passed through no blur that amplifies.
    """
    faults, given_sum = [], float(kernel.sum())
    if given_sum <= 0 or kernel.size == 1:
        return kernel, []
    for find in (_origin_in_corner, _on_a_floor, _off_centre):
        if found := find(kernel):
            faults.append(found[1])
            kernel = found[0] if found[1].certain else kernel
    if abs(given_sum - 1) > _SUM_TOLERANCE:
        cause = f"The kernel sums to {given_sum:.4g} and not to 1, so it changes the image's brightness."
        faults.append(Fault(cause, "divide it by its sum", unit_range and given_sum > 1))
        kernel = kernel / kernel.sum() if faults[-1].certain else kernel
    return kernel, faults


def _moments(kernel: Array) -> tuple[Array, Array]:
    """The centre of mass and the variance along each axis. Faint values, which may be noise, are left out."""
    mass = np.where(kernel > 0.05 * kernel.max(), kernel, 0).ravel()
    places = np.indices(kernel.shape).reshape(kernel.ndim, -1)
    centre = np.average(places, axis=1, weights=mass)
    return centre, np.average((places - centre[:, None]) ** 2, axis=1, weights=mass)


def _origin_in_corner(kernel: Array) -> tuple[Array, Fault] | None:
    """Such a kernel falls apart into pieces at both ends of its axes, and `fftshift` joins them."""
    joined = np.fft.fftshift(kernel)
    above = kernel - np.median(kernel)
    if np.count_nonzero(above > 0.05 * above.max()) < 3:  # Two taps at the two ends may be an echo.
        return None
    if 4 * _moments(np.fft.fftshift(above))[1].sum() > _moments(above)[1].sum():
        return None
    cause = "The kernel has its origin in the corner, as an FFT wants it, but a kernel's origin is its centre."
    return joined, Fault(cause, "apply fftshift to it", certain=True)


def _on_a_floor(kernel: Array) -> tuple[Array, Fault] | None:
    """A measured bead stands on the camera's offset, which is flat where a true tail would still fall."""
    if max(kernel.shape) < _NARROWEST_BEAD:
        return None
    peak = np.unravel_index(kernel.argmax(), kernel.shape)
    distance = np.linalg.norm((np.moveaxis(np.indices(kernel.shape), 0, -1) - peak) / kernel.shape, axis=-1)
    *_, inner, outer = np.array_split(kernel.ravel()[np.argsort(distance, axis=None, kind="stable")], 4)
    floor = float(np.median(outer))
    if floor * kernel.size < _LEAST_FLOOR_SHARE * kernel.sum() or kernel.max() < 2 * floor:
        return None
    rough = outer.std() > min(_MOST_FLOOR_NOISE * np.ptp(kernel), floor / 2)  # The rings of a lens fall to 0.
    if rough or (rise := np.median(inner) / floor) > _NEARLY_FLAT_FLOOR:
        return None
    floor = float(outer.mean())
    bead = np.where(kernel - floor > 3 * outer.std(), kernel - floor, 0)
    cause = (
        f"The kernel stands on a flat floor, such as a camera's offset, which holds "
        f"{floor * kernel.size / kernel.sum():.0%} of its sum."
    )
    fault = Fault(cause, f"subtract the background of {floor:.3g} from it, and rescale it", rise < _FLAT_FLOOR)
    return bead * (kernel.sum() / bead.sum()), fault


def _off_centre(kernel: Array) -> tuple[Array, Fault] | None:
    """Camera shake is off its centre by nature, so only a nearly symmetric kernel is doubted."""
    from scipy import ndimage

    if np.count_nonzero(kernel) == 1:  # It only moves the image, and is meant to.
        return None
    centre, _ = _moments(kernel)
    offset = centre - np.array(kernel.shape) // 2
    if np.abs(offset).max() < _FARTHEST_CENTRE:
        return None
    turned = ndimage.affine_transform(kernel, -np.eye(kernel.ndim), 2 * centre, order=1, mode="grid-constant")
    if np.abs(kernel - turned).sum() > 2 * _MOST_ASYMMETRY * np.abs(kernel).sum():
        return None
    middle = np.rint(centre).astype(int)
    reach = np.minimum(middle, np.array(kernel.shape) - 1 - middle)
    centred = kernel[tuple(slice(at - far, at + far + 1) for at, far in zip(middle, reach, strict=True))]
    # A flat kernel, such as a motion that starts at the origin, may be off its centre on purpose.
    peaked = kernel[tuple(middle)] > 0.8 * kernel.max() > np.median(kernel[kernel > 0.05 * kernel.max()])
    cause = (
        f"The kernel is symmetric about the index {tuple(middle.tolist())}, but its centre is taken to be "
        f"{tuple(side // 2 for side in kernel.shape)}, which shifts the image."
    )
    return centred * (kernel.sum() / centred.sum()), Fault(cause, "cut it around that index", bool(peaked))


def coarsened(kernel: Array, factors: Array) -> Array:
    """The kernel as it acts on pixels that are larger by the last of `factors`. Each tap is shared by two of them."""
    for factor in factors[-kernel.ndim :]:
        places = (np.arange(len(kernel)) - len(kernel) // 2) / factor
        reach = int(np.ceil(np.abs(places).max()))
        shares = np.maximum(1 - np.abs(places[:, None] - np.arange(-reach, reach + 1)), 0)
        kernel = np.tensordot(kernel, shares, (0, 0))
    return kernel


def warn_unless_wrapping(image: Array, kernel: Array) -> None:
    """For a blur that is periodic because nobody named its border."""
    if not wraps_around(image, kernel):
        warn(
            "The blur is taken to wrap around the border, but this image's opposite borders don't match, so the "
            "result will have ripples. For a real blur, use ",
            Setting("boundary", "free"),
            ".",
        )


def wraps_around(image: Array, kernel: Array, weight: object = None) -> bool:
    """Whether the last axes of `image` may have been blurred periodically. Pixels with a `weight` of 0 don't count.

    A scene differs between its opposite borders. A periodic blur spreads that step over the lines around the seam, in
    proportion to the kernel's sums along them. A real blur leaves all of it between the last line and the first.
    """
    kernel = np.asarray(kernel, float)
    if kernel.ndim > image.ndim or any(np.greater(kernel.shape, image.shape[-kernel.ndim :])):
        return True  # The model refuses it.
    if isinstance(weight, np.ndarray) and weight.shape == image.shape[-weight.ndim :]:
        image = np.where(weight > 0, image, np.nan)
    as_sharp = as_blurred = 0.0
    stands_out = False
    for axis in range(-kernel.ndim, 0):
        profile = np.moveaxis(kernel, axis, 0).reshape(kernel.shape[axis], -1).sum(axis=1)
        profile = np.pad(profile, max(_LINES_AT_SEAM - len(profile), 0) // 2)
        seam, lines = len(profile) // 2, np.moveaxis(image, axis, 0)
        if not (beside := np.delete(profile, seam)).any() or len(lines) < _LINES_AT_SEAM:
            continue
        near = lines[np.arange(-seam - 1, len(profile) - seam) % len(lines)].astype(np.float64)
        with np.errstate(all="ignore"):
            steps = np.nan_to_num(np.diff(near, axis=0).reshape(len(profile), -1), posinf=0, neginf=0)
        steps = np.add.reduceat(steps / (np.abs(steps).max() or 1), np.arange(0, steps.shape[1], _STRETCH), axis=1)
        # How much of the steps each reading explains, by least squares.
        as_sharp += steps[seam] @ steps[seam]
        as_blurred += np.sum((profile @ steps) ** 2) / (profile @ profile)
        # The step at the seam, less what the other lines predict for it, against the largest step elsewhere.
        others = np.delete(steps, seam, axis=0)
        excess = steps[seam] - profile[seam] * (beside @ others) / (beside @ beside)
        texture = np.linalg.norm(others, axis=1).max() * np.sqrt(1 + profile[seam] ** 2 / (beside @ beside))
        stands_out |= np.linalg.norm(excess) > (1 + 2 / np.sqrt(len(excess))) * texture
    return not (stands_out and as_sharp > as_blurred)
