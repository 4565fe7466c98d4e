"""Finding the noise in an image.

`level` estimates the level of white Gaussian noise, and `impulses` the rates of impulses. The rest serves denoising
without being told the noise. Start at `finding.noise_profile`, which makes a `profile` from the colour `components`,
the `variance` at each brightness, the `spectrum` and the `hot_pixels`. `denoising.denoise` makes the noise white with
the profile's `stabiliser`, applies any denoiser for white Gaussian noise to `tiles`, and undoes the change.
"""

from varexp.imaging.estimation.denoising import Denoised, Piece, denoise
from varexp.imaging.estimation.finding import noise_profile
from varexp.imaging.estimation.profile import Grain, NoiseProfile

__all__ = ["Denoised", "Grain", "NoiseProfile", "Piece", "denoise", "noise_profile"]
