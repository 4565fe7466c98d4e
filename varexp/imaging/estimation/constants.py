"""The fitted constants for correlated noise. `benchmarks/fit_noise.py` fits them, and says on which images."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NoiseConstants:
    flat_range: float = 2.0
    """The spectrum is measured in blocks with at most this many times the detail of the very flattest."""
    growth: float = 1.3
    """The most by which the noise's amplitude may grow from periods of 8 pixels to longer ones."""
    level: float = 1.2
    """The white level that stands for correlated noise, over its amplitude at the frequencies where it is strong."""
    gain: float = 1.15
    """In a JPEG file, the noise elsewhere over that in the flat blocks, where compression removes the most."""
    colour_gain: float = 1.1
    """The same for the colour differences."""
    blotches: float = 1.3
    """The amplitude of the coloured blotches in a JPEG file, over the level of the noise in the brightness."""
    stiffness: float = 8.0
    """How strongly the variance is held to be the same at neighbouring brightnesses."""
    distrust: float = 2.0
    """How much less the variance at one brightness counts if there are signs of texture."""
    jpeg_distrust: float = 0.25
    """The same in a JPEG file."""


FITTED = NoiseConstants()
