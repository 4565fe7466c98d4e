"""Images drawn from formulas. They are drawn at the size that is asked for, so their edges stay sharp."""

from dataclasses import dataclass

import numpy as np

from varexp.imaging.arrays import as_spacing
from varexp.imaging.datasets.dataset import Dataset, Sample
from varexp.registry import register
from varexp.result import Array

# Added grey value, half-axes, centre, and rotation in degrees, with the higher contrast that is usual in imaging.
_ELLIPSES = (
    (1.0, 0.69, 0.92, 0.0, 0.0, 0),
    (-0.8, 0.6624, 0.874, 0.0, -0.0184, 0),
    (-0.2, 0.11, 0.31, 0.22, 0.0, -18),
    (-0.2, 0.16, 0.41, -0.22, 0.0, 18),
    (0.1, 0.21, 0.25, 0.0, 0.35, 0),
    (0.1, 0.046, 0.046, 0.0, 0.1, 0),
    (0.1, 0.046, 0.046, 0.0, -0.1, 0),
    (0.1, 0.046, 0.023, -0.08, -0.605, 0),
    (0.1, 0.023, 0.023, 0.0, -0.606, 0),
    (0.1, 0.023, 0.046, 0.06, -0.605, 0),
)


def _grid(dataset: Dataset) -> tuple[Array, Array]:
    """x to the right and y upwards, both in [−1, 1]. A crop is taken from the image at 256×256."""
    rows, columns = dataset.shape if dataset.shape and not dataset.crop else (256, 256)
    x, y = np.meshgrid(np.linspace(-1, 1, columns), np.linspace(1, -1, rows))
    return x, y


@register("dataset", "piecewise_affine")
@dataclass(frozen=True)
class PiecewiseAffine(Dataset):
    """Ramps that meet in jumps and creases, where TV makes staircases and TGV doesn't. Generated, 256×256.

    Example:
        >>> import varexp
        >>> varexp.build("dataset", "piecewise_affine", size=[24, 32]).load().clean.shape
        (24, 32)
    """

    def original(self) -> Sample:
        x, y = _grid(self)
        image = 0.45 + 0.25 * x + 0.1 * y
        square = np.maximum(abs(x + 0.35), abs(y - 0.35)) < 0.42
        image = np.where(square, 0.75 - 0.4 * (x + 0.35) + 0.1 * (y - 0.35), image)
        image = np.where(np.hypot(x - 0.42, y + 0.35) < 0.4, 0.25 + 0.45 * (y + 0.35), image)
        pyramid = 0.36 - abs(x + 0.45) - abs(y + 0.55)
        return Sample(image + 1.2 * np.maximum(pyramid, 0), redistributable=True)


@register("dataset", "phantom")
@dataclass(frozen=True)
class Phantom(Dataset):
    """The modified Shepp–Logan phantom, which is piecewise constant. Generated, 256×256.

    Example:
        >>> import varexp
        >>> varexp.build("dataset", "phantom", size=32).load().clean.shape
        (32, 32)
    """

    def original(self) -> Sample:
        x, y = _grid(self)
        image = np.zeros_like(x)
        for value, a, b, centre_x, centre_y, degrees in _ELLIPSES:
            turned = (x - centre_x + 1j * (y - centre_y)) * np.exp(-1j * np.radians(degrees))
            image += value * (np.hypot(turned.real / a, turned.imag / b) <= 1)
        return Sample(np.abs(image.round(6)), redistributable=True)


@register("dataset", "phantom3d")
@dataclass(frozen=True)
class Phantom3d(Dataset):
    """A shell around a ramp, with balls, a block and a thin rod inside. A generated volume, 64×64×64.

    Attributes:
        spacing: The distance between voxels along each axis, as the method is told it.

    Example:
        >>> import varexp
        >>> varexp.build("dataset", "phantom3d", size=[8, 16, 16]).load().clean.shape
        (8, 16, 16)
    """

    spacing: tuple[float, ...] = (1.0, 1.0, 1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        as_spacing(self.spacing, 3)

    def original(self) -> Sample:
        sides = (None if self.crop else self._sides(3)) or (64, 64, 64)
        z, y, x = np.ix_(*(np.linspace(-1, 1, side) for side in sides))

        def ball(centre: tuple[float, float, float], radius: float) -> Array:
            return (z - centre[0]) ** 2 + (y - centre[1]) ** 2 + (x - centre[2]) ** 2 <= radius**2

        distance = np.sqrt((z / 0.85) ** 2 + (y / 0.92) ** 2 + (x / 0.78) ** 2)
        volume = np.where(distance < 0.88, 0.4 + 0.15 * x + 0.1 * z, np.where(distance < 1, 0.9, 0.05))
        volume[ball((0, -0.3, -0.15), 0.3)] = 0.75
        volume[ball((0.1, -0.3, -0.15), 0.12)] = 0.2
        volume[ball((-0.4, 0, 0.1), 0.18)] = 0.1
        volume[(abs(z - 0.1) < 0.3) & (abs(y - 0.3) < 0.2) & (abs(x - 0.15) < 0.25)] = 0.65
        volume[(np.hypot(y - 0.1, x + 0.4 - 0.2 * z) < 0.06) & (distance < 0.88)] = 1.0
        return Sample(volume, redistributable=True, spacing=self.spacing)
