"""Denoising without being told the noise: find out what it is, make it white, and undo that afterwards.

`noise_profile` describes an image's noise. `denoise` uses that to wrap any denoiser for white Gaussian noise.
"""

from varexp.imaging.estimation.denoising import Denoised, Piece, denoise
from varexp.imaging.estimation.finding import noise_profile
from varexp.imaging.estimation.profile import NoiseProfile

__all__ = ["Denoised", "NoiseProfile", "Piece", "denoise", "noise_profile"]
