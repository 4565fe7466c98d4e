"""Kinds of noise. Each can corrupt an image, and knows its own moments, so parameter rules need no cases.

Start at `noise.py`, which has the base class. `gaussian`, `photons` and `impulses` each hold one family.
"""

from varexp.imaging.noise.gaussian import FlawedGaussian, Gaussian, GaussianMap, SignalToNoise
from varexp.imaging.noise.impulses import ImpulseNoise, RandomImpulse, SaltAndPepper
from varexp.imaging.noise.noise import Noise, NoNoise
from varexp.imaging.noise.photons import PhotonNoise, Poisson, PoissonGaussian

__all__ = [
    "FlawedGaussian",
    "Gaussian",
    "GaussianMap",
    "ImpulseNoise",
    "NoNoise",
    "Noise",
    "PhotonNoise",
    "Poisson",
    "PoissonGaussian",
    "RandomImpulse",
    "SaltAndPepper",
    "SignalToNoise",
]
