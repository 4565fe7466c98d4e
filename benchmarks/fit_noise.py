"""Fit the constants for correlated noise in `varexp/imaging/estimation/constants.py`.

    VAREXP_DATA=FOLDER python benchmarks/fit_noise.py [--rounds N] [--only NAME,...]

The score is the mean gain in PSNR of the blind method, with equal weight on two sets of images:

- Measured: the five pairs of `dataset=cameras dataset.part=fitted`. The other five, and both microscope images, take
  no part. `varexp reproduce beyond/measured` reports the two halves apart.
- Simulated: scikit-image's pictures behind a simple camera, and with noise that was smoothed or enlarged.

Each round tries every constant a step up and a step down, and keeps a change that gains at least 0.01 dB. The noise is
measured on the whole image. To save time, only four squares of it are restored.
"""

import argparse
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import ndimage

import varexp
from varexp.imaging.estimation import NoiseProfile, noise_profile
from varexp.imaging.estimation.constants import FITTED, NoiseConstants
from varexp.imaging.metrics import psnr
from varexp.imaging.noise import FlawedGaussian
from varexp.parameters.blind.sure_local import SureLocal
from varexp.parameters.rule import Solve, Task
from varexp.result import Array, Result

Pair = tuple[Array, Array]
STEPS = {"gain": 1.12, "growth": 1.25, "level": 1.25, "stiffness": 3.0, "distrust": 2.0, "jpeg_distrust": 2.0}
USUAL_STEP, LEAST_GAIN, SQUARE = 1.45, 0.01, 96


@dataclass(frozen=True)
class WithProfile(SureLocal):
    profile: NoiseProfile | None = None

    def choose(self, task: Task, solve: Solve) -> Result:
        assert self.profile is not None
        return self.with_profile(task, solve, self.profile)


def developed(light: Array) -> Array:
    """Sample the light on a Bayer pattern, interpolate green and the differences from it, and apply a gamma."""
    down, across = np.indices(light.shape[1:]) % 2
    masks = np.array([down + across == 0, down != across, down + across == 2], float)

    def spread(values: Array, mask: Array) -> Array:
        taps = np.outer([1, 2, 1], [1, 2, 1])
        return np.where(mask, values, ndimage.convolve(values * mask, taps) / ndimage.convolve(mask, taps))

    green = spread(light[1], masks[1])
    red, blue = (green + spread(light[channel] - green, masks[channel]) for channel in (0, 2))
    return np.array([red, green, blue]).clip(0, 1) ** (1 / 2.2)


def simulated() -> Iterator[Pair]:
    rng = np.random.default_rng(0)

    def picture(name: str, colour: bool) -> Array:
        """Shrunk, so that the picture's own noise and JPEG blocks don't count as detail that has to be kept."""
        return np.array(varexp.build("dataset", name, size=[216, 288], colour=colour).load().clean)

    for name, peak, quality in (("coffee", 400, 92), ("rocket", 150, None), ("chelsea", 1500, 95)):
        light = 0.01 + 0.95 * picture(name, True) ** 2.2
        noisy = developed(varexp.build("noise", "poisson_gaussian", peak=peak, sigma=0.002).apply(light, rng))
        yield FlawedGaussian(0, jpeg=quality).apply(noisy, np.random.default_rng(0)), developed(light)
    for name, sigma in (("camera", 0.03), ("coins", 0.06), ("moon", 0.03)):
        clean = picture(name, False)
        white = rng.standard_normal(clean.shape)
        grain = ndimage.zoom(white[:108, :144], 2) if name == "coins" else ndimage.gaussian_filter(white, 0.9)
        yield clean + sigma * grain / grain.std(), clean


def measured() -> Iterator[Pair]:
    for dataset in varexp.build("dataset", "cameras", part="fitted", colour=True).expand():
        sample = dataset.load()
        yield sample.observed, sample.clean


def squares(image: Array) -> Array:
    tops, lefts = ([side // 4 - SQUARE // 2, 3 * side // 4 - SQUARE // 2] for side in image.shape[-2:])
    return np.block([[image[..., top : top + SQUARE, left : left + SQUARE] for left in lefts] for top in tops])


def gain(noisy: Array, clean: Array, constants: NoiseConstants) -> float:
    rule = WithProfile(profile=noise_profile(noisy, hot_pixels=False, constants=constants))
    noisy, clean = squares(noisy), squares(clean)
    result = varexp.restore(noisy, parameters=rule, channel_axis=0 if noisy.ndim == 3 else None)
    return psnr(result.image, clean) - psnr(noisy, clean)


def score(sets: list[list[Pair]], constants: NoiseConstants, label: str) -> float:
    gains = [[gain(*pair, constants) for pair in pairs] for pairs in sets]
    total = float(np.mean([*map(np.mean, gains)]))
    print(f"{label:18} {total:.3f} dB", *(" ".join(f"{each:5.2f}" for each in row) for row in gains), sep="  |  ")
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", default=",".join(field.name for field in fields(NoiseConstants)))
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    sets, best = [list(measured()), list(simulated())], FITTED
    highest = score(sets, best, "as in the code")
    for _ in range(options.rounds):
        before = best
        for name in options.only.split(","):
            for direction in (1, -1):
                value = float(f"{getattr(best, name) * STEPS.get(name, USUAL_STEP) ** direction:.3g}")
                tried = replace(best, **{name: value})
                if (reached := score(sets, tried, f"{name} {value}")) >= highest + LEAST_GAIN:
                    best, highest = tried, reached
                    break
        if best == before:
            break
    print(best)


if __name__ == "__main__":
    main()
