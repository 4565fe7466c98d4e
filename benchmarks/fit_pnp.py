"""Fit the constants of the model `pnp`, and print what each change gains.

    python benchmarks/fit_pnp.py

It changes one number of `Fitted` at a time, and keeps a change that gains `WORTHWHILE` in the mean PSNR. The images
are crops of scikit-image's, and the kernels are random paths. So nothing here is from Set12, Set5 or Levin's
photographs, on which `benchmarks/pnp.py` judges the model.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import ndimage
from skimage import color, data, transform

import varexp
from varexp.imaging.metrics import psnr
from varexp.models.direct.pnp import Fitted, PlugAndPlay
from varexp.result import Array
from varexp.terms import Grid

WORTHWHILE = 0.025
"""In decibels. Most gains below that come from larger groups and windows, which cost time."""
FACTORS = {"level": 1.3, "noise_share": 1.5, "fall": 1.4, "penalty": 1.2, "ridge": 1.25, "pilot_share": 1.5}
STEPS = {"side": 1, "members": 16, "window": 16}
SIDE, KERNEL_SIDE = 96, 17


def crop(image: Array, top: int, left: int) -> Array:
    grey = color.rgb2gray(image) if image.ndim == 3 else image / 255
    return np.asarray(transform.downscale_local_mean(grey, 2), np.float32)[top : top + SIDE, left : left + SIDE]


IMAGES = [
    crop(data.camera(), 30, 70),
    crop(data.astronaut(), 20, 60),
    crop(data.chelsea(), 30, 60),
    crop(data.coffee(), 30, 90),
    crop(data.coins(), 30, 50),
    crop(data.stereo_motorcycle()[0], 80, 120),
    crop(data.brick(), 100, 100),
    crop(data.astronaut(), 140, 40),
]
rng = np.random.default_rng(0)


@dataclass
class Example:
    clean: Array
    f: Array
    options: dict[str, Any]
    starts: list[Array] = field(default_factory=list)

    def psnr(self, trial: Fitted) -> float:
        starts = self.starts

        class Trial(PlugAndPlay):
            constants = trial

            def start(self, f: Array, sigma: float) -> Array:  # It doesn't depend on the constants.
                starts[:] = starts or [super().start(f, sigma)]
                return starts[0]

        return psnr(varexp.restore(self.f, model=Trial(), **self.options).image, self.clean)


def wandering(reach: float) -> Array:
    path = np.cumsum(ndimage.gaussian_filter1d(rng.standard_normal((400, 2)), 25, axis=0), axis=0)
    path -= path.mean(axis=0)
    return path * reach / abs(path).max()


def kernel_of(path: Array) -> Array:
    counts = np.histogram2d(*path.T, KERNEL_SIDE, [[-KERNEL_SIDE / 2, KERNEL_SIDE / 2]] * 2)[0]
    return ndimage.gaussian_filter(counts, 0.5) / counts.sum()


def noisy(exact: Array, sigma: float) -> Array:
    draw = rng.standard_normal((2, *exact.shape), np.float32)
    return exact + sigma * (draw[0] + 1j * draw[1] if np.iscomplexobj(exact) else draw[0])


def examples() -> Iterator[Example]:
    for clean, sigma in zip(IMAGES, [0.01, 0.03] * 4, strict=True):
        kernel = kernel_of(wandering(7))
        f = noisy(ndimage.convolve(clean, kernel, mode="wrap"), sigma)
        yield Example(clean, f, {"kernel": kernel, "boundary": "periodic", "sigma": sigma})
    bells = (0.0, 0.02), (0.0, 0.1), (0.6, 0.02), (1.0, 0.05), (1.6, 0.008)
    for clean, (width, sigma) in zip(IMAGES[3:], bells, strict=True):
        kernel = ndimage.gaussian_filter(np.pad([[1.0]], 6), width)
        f = noisy(ndimage.convolve(clean, kernel, mode="wrap"), sigma)
        yield Example(clean, f, {"kernel": kernel, "boundary": "periodic", "sigma": sigma})
    operators = [
        *(
            ({"name": "downsample", "factor": n, "filter": "bicubic"}, sigma)
            for n, sigma in ((2, 0), (3, 0), (2, 0.02))
        ),
        *(({"name": "mask", "share": share}, sigma) for share, sigma in ((0.3, 0.01), (0.5, 0), (0.8, 0.04))),
        *(({"name": "fourier", "pattern": kind}, sigma) for kind, sigma in (("lines", 0.01), ("points", 0.03))),
        *(({"name": "radon", "views": views}, sigma) for views, sigma in ((20, 0.1), (30, 0.2), (30, 0.5))),
    ]
    for clean, (settings, sigma) in zip(IMAGES[1:] + IMAGES, operators, strict=False):
        operator = varexp.build("operator", settings).drawn(Grid(clean.shape), rng)
        f = noisy(varexp.simulate(clean, operator), sigma)
        yield Example(clean, f, {"operator": operator, "shape": clean.shape, "sigma": sigma})


def fit(best: Fitted, names: list[str], cases: list[Example]) -> Fitted:
    def score(trial: Fitted) -> float:
        return float(np.mean([example.psnr(trial) for example in cases]))

    best_score = score(best)
    for name in names:
        for direction in (1, -1):
            before = best
            while True:
                value = getattr(best, name)
                value = value + direction * STEPS[name] if name in STEPS else value * FACTORS[name] ** direction
                if value <= 0 or (name == "window" and value > 64):
                    break
                trial = best._replace(**{name: value if name in STEPS else float(f"{value:.2g}")})
                gain = score(trial) - best_score
                print(f"{name} = {getattr(trial, name)}: {gain:+.3f} dB", flush=True)
                if gain < WORTHWHILE:
                    break
                best, best_score = trial, best_score + gain
            if best != before:
                break
    return best


def main() -> None:
    print(fit(Fitted(), [*FACTORS, *STEPS], list(examples())))


if __name__ == "__main__":
    main()
