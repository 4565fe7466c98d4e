"""Denoising by groups of similar patches: the model, and its passes over an image with white noise of level 1."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from varexp.errors import require_non_negative, require_positive
from varexp.imaging import estimation as blind
from varexp.imaging.noise import Gaussian, Noise
from varexp.kernels.patches.lanes import LANES
from varexp.kernels.patches.matching import similar_patches
from varexp.kernels.patches.ridge import Filter, add_estimates
from varexp.kernels.threads import in_parallel, thread_count
from varexp.messages import tracked
from varexp.models.direct.base import DirectModel, DirectResult, Restore
from varexp.models.direct.denoiser import cosine_basis
from varexp.registry import PYTHON_ONLY, register
from varexp.result import Array


@register("model", "patches")
@dataclass(frozen=True)
class Patches(DirectModel):
    """Each patch becomes a combination of the patches most like it, which keeps texture that repeats.

    This follows the idea of NL-Ridge (Herbreteau and Kervrann 2022). It finds out what the noise is as the blind method
    does, so it also takes noise that grows with the signal or is correlated between pixels.

    Attributes:
        strength: The method removes noise of this many times the true level. The rules `oracle` and `sure` choose it.
        sigma: The standard deviation of white Gaussian noise. None takes the noise that is known, or else estimates it.
        hot_pixels: Whether hot and dead pixels are found and replaced first.
        noise: What is known about the noise. `restore` sets it.

    Example:
        >>> import numpy as np, varexp
        >>> f = np.random.default_rng(0).normal(0.5, 0.1, (32, 32))
        >>> print(varexp.restore(f, model="patches", sigma=0.1).image.std() < 0.05)
        True
    """

    strength: float = 1.0
    sigma: float | None = None
    hot_pixels: bool = True
    noise: Noise | None = field(default=None, metadata=PYTHON_ONLY, repr=False)

    main_weight = "strength"

    def __post_init__(self) -> None:
        require_positive("strength", self.strength)
        require_non_negative("sigma", self.sigma)

    def with_defaults(self, f: Array, noise: Callable[[], Noise]) -> Self:
        return replace(self, noise=(self.noise or noise()) if self.sigma is None else Gaussian(self.sigma))

    def iterates(self, f: Array, restore: Restore) -> Iterator[DirectResult]:
        yield self.denoise(f)

    def denoise(self, f: Array) -> DirectResult:
        profile = blind.noise_profile(f, self.noise, hot_pixels=self.hot_pixels)
        image, details = blind.denoise(f, profile, self._denoise_piece)
        return DirectResult(image, {"strength": self.strength, "sigma": profile.sigma}, details)

    def _denoise_piece(self, piece: blind.Piece) -> Array:
        return self.strength * denoise_patches(piece.image / self.strength)


class Pass(NamedTuple):
    """One denoising of the noisy image, led by the result of the pass before, which is called the pilot."""

    side: int
    """The side of a patch."""
    members: int
    """The number of patches in a group."""
    window: int
    """The side of the square in which they are looked for: 16, 32, 48 or 64."""
    ridge: float
    """The variance of the noise that the combination of patches assumes, as a multiple of the true one."""
    wiener: float = 0.0
    """The same for the filter on a group's mean patch."""
    sharpenings: int = 0
    noisy_share: float = 0.0
    """Patches are compared on the pilot with this share of the noisy image, which brings back faint texture."""
    shift: int = 0
    """Moves the reference patches off those of the pass before."""


# The first pilot is the noisy image. A high ridge with sharpening then keeps only what stands clear of the noise.
# benchmarks/fit_patches.py fits these numbers.
PASSES = (
    Pass(side=8, members=32, window=32, ridge=3.0, sharpenings=3),
    Pass(side=9, members=48, window=48, ridge=0.7, wiener=1.0),
    Pass(side=7, members=64, window=48, ridge=0.8, wiener=0.6, noisy_share=0.45, shift=2),
)

_STRIDE = 4
"""The distance between reference patches."""
_BAND = 8
"""Rows of reference patches in one piece of work. It is fixed, so that the sums don't depend on the threads."""
_LARGEST = 1e9
"""Values are cut to this size, so that their squares stay finite in float32."""
_MOST_REMOVED = 8.0
"""No noise of level 1 is larger than this. Where more was removed, that is rounding in float32."""


def denoise_patches(image: Array, passes: Sequence[Pass] = PASSES) -> Array:
    """Denoise a grey image, or one with its channels first. Groups are shared by the opponent colours."""
    estimate = noisy = _opponent_colours(image)
    for each in tracked(passes):
        # Noisy colour differences would mislead the first search more than help it.
        guide = noisy[:1] if estimate is noisy else estimate + each.noisy_share * (noisy - estimate)
        estimate = _denoise_groups(each, noisy, estimate, _find_groups(each, guide))
    return _less_removed(image, noisy - estimate)


def denoise_with_pilot(image: Array, pilot: Array, settings: Pass) -> Array:
    """One pass alone, for a caller that has an estimate of the image already."""
    mean = image.mean(axis=(-2, -1), keepdims=True)  # An offset would use up float32's digits.
    noisy, estimate = _opponent_colours(image - mean), _opponent_colours(pilot - mean)
    return _less_removed(image, noisy - _denoise_groups(settings, noisy, estimate, _find_groups(settings, estimate)))


def _opponent_colours(image: Array) -> Array:
    """The brightness and the colour differences of an image, in float32. A grey image gets an axis for them too."""
    channels = image.reshape(-1, *image.shape[-2:])
    basis = cosine_basis(len(channels)).astype(image.dtype)
    return np.clip(np.einsum("ca,aij->cij", basis, channels), -_LARGEST, _LARGEST).astype(np.float32)


def _less_removed(image: Array, removed: Array) -> Array:
    """The image without what was `removed` from its opponent colours. It keeps its own precision."""
    basis = cosine_basis(len(removed)).astype(image.dtype)
    return image - np.einsum("ca,cij->aij", basis, np.clip(removed, -_MOST_REMOVED, _MOST_REMOVED)).reshape(image.shape)


def _find_groups(settings: Pass, guide: Array) -> list[Array]:
    """For each band of reference patches, the rows and columns of the patches in each of their groups."""
    patch, corners = _patch_and_corners(settings, guide)
    count = min(settings.members, min(corners[0], settings.window) * min(corners[1], settings.window))
    rows, columns = (np.unique(np.r_[0, settings.shift : length : _STRIDE, length - 1]) for length in corners)
    # The kernel reads whole windows and whole lanes, also where the image ends.
    guide = _padded(guide, *(max(settings.window - length, 0) for length in corners))

    def band(references: Array) -> Array:
        groups = [similar_patches(guide, corners, patch, row, columns, settings.window, count) for row in references]
        return np.concatenate(groups, dtype=np.int32)

    bands, threads = [rows[first : first + _BAND] for first in range(0, len(rows), _BAND)], thread_count()
    return [
        each for first in range(0, len(bands), threads) for each in in_parallel(band, bands[first : first + threads])
    ]


def _denoise_groups(settings: Pass, noisy: Array, pilot: Array, bands: list[Array]) -> Array:
    """Denoise each group of patches as the pilot suggests, and average the patches back into an image."""
    (height, width), (patch, _) = noisy.shape[1:], _patch_and_corners(settings, noisy)
    how, noisy, pilot = _filter(settings, patch, bands[0].shape[2]), _padded(noisy), _padded(pilot)

    def band(groups: Array) -> tuple[slice, Array]:
        touched = slice(groups[:, 0].min(), groups[:, 0].max() + patch[0])
        groups = groups - np.array([[touched.start], [0]], np.intp)
        part = np.zeros((2, *noisy[:, touched].shape), np.float32)
        for channel in range(len(noisy)):
            total, weights = part[:, channel]
            add_estimates(total, weights, noisy[channel, touched], pilot[channel, touched], groups, how)
        return touched, part

    sums, threads = np.zeros((2, *noisy.shape), np.float32), thread_count()
    for first in tracked(range(0, len(bands), threads)):
        for touched, part in in_parallel(band, bands[first : first + threads]):
            sums[:, :, touched] += part
    total, weights = sums[..., :height, :width]
    return total / weights


def _patch_and_corners(settings: Pass, image: Array) -> tuple[tuple[int, int], tuple[int, int]]:
    """The shape of a patch, and the numbers of rows and columns at which one can begin."""
    height, width = image.shape[1:]
    patch = min(settings.side, height), min(settings.side, width)
    return patch, (height - patch[0] + 1, width - patch[1] + 1)


def _padded(image: Array, rows: int = 0, columns: int = 0) -> Array:
    return np.ascontiguousarray(np.pad(image, ((0, 0), (0, rows), (0, columns + LANES))))


def _filter(settings: Pass, patch: tuple[int, int], count: int) -> Filter:
    taper = np.zeros((patch[0], LANES), np.float32)
    taper[:, : patch[1]] = np.outer(np.kaiser(patch[0], 2), np.kaiser(patch[1], 2))
    # All but the constant patch, so that the mean brightness is kept.
    cosines = np.kron(cosine_basis(patch[0]), cosine_basis(patch[1]))[1 : None if settings.wiener else 1]
    ridge = settings.ridge * patch[0] * patch[1]
    return Filter(patch, taper, float(ridge), settings.sharpenings, cosines.astype(np.float32), settings.wiener / count)
