"""Denoising by groups of similar patches."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

from varexp.errors import require_non_negative, require_positive
from varexp.imaging import estimation as blind
from varexp.imaging.noise import Gaussian, Noise
from varexp.models.direct.denoiser import DirectModel, DirectResult
from varexp.models.direct.patch_passes import denoise_patches
from varexp.registry import PYTHON_ONLY, register
from varexp.result import Array


@register("model", "patches")
@dataclass(frozen=True)
class Patches(DirectModel):
    """Each patch becomes a combination of the patches most like it, which keeps texture that repeats.

    This follows the idea of NL-Ridge (Herbreteau and Kervrann 2022). It finds out what the noise is as the blind method
    does, so it also takes noise that grows with the signal or is correlated between pixels.
    """

    sigma: float | None = None
    """The standard deviation of white Gaussian noise. None takes the noise that is known, or else estimates it."""
    hot_pixels: bool = True
    """Whether hot and dead pixels are found and replaced first."""
    noise: Noise | None = field(default=None, metadata=PYTHON_ONLY, repr=False)
    """What is known about the noise. `restore` sets it."""

    def __post_init__(self) -> None:
        require_positive("strength", self.strength)
        require_non_negative("sigma", self.sigma)

    def with_defaults(self, f: Array, noise: Callable[[], Noise]) -> Self:
        return replace(self, noise=(self.noise or noise()) if self.sigma is None else Gaussian(self.sigma))

    def denoise(self, f: Array) -> DirectResult:
        profile = blind.noise_profile(f, self.noise, hot_pixels=self.hot_pixels)
        image, details = blind.denoise(f, profile, self._denoise_piece)
        return DirectResult(image, {"strength": self.strength, "sigma": profile.sigma}, details)

    def _denoise_piece(self, piece: blind.Piece) -> Array:
        return self.strength * denoise_patches(piece.image / self.strength)
