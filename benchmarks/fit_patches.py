"""Fit the constants of the model `patches`, and print each change that gains something.

    python benchmarks/fit_patches.py

It changes one number of `PASSES` at a time. The images are crops of seven of scikit-image's, and none of them is in
Set12, on which the model is judged. The score is the mean PSNR at σ = 12, 25 and 50 of 255. A change must gain
`WORTHWHILE`, since most gains below that come from larger groups and windows, which cost time.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from skimage import color, data, transform

from varexp.imaging.metrics import psnr
from varexp.models.direct.patches import PASSES, Pass, denoise_patches
from varexp.result import Array

WORTHWHILE = 0.05
"""In decibels."""
STEPS = {"side": 1, "members": 16, "window": 16, "ridge": 0.2, "wiener": 0.4, "sharpenings": 1, "noisy_share": 0.15}


def crop(image: Array, shrink: int, top: int, left: int) -> Array:
    grey = color.rgb2gray(image) if image.ndim == 3 else image / 255
    return np.asarray(transform.downscale_local_mean(grey, shrink))[top : top + 128, left : left + 128]


IMAGES = [
    crop(data.camera(), 2, 30, 70),
    crop(data.astronaut(), 2, 20, 60),
    crop(data.brick(), 1, 100, 100),
    crop(data.chelsea(), 1, 80, 120),
    crop(data.coffee(), 2, 30, 90),
    crop(data.coins(), 1, 100, 100),
    crop(data.stereo_motorcycle()[0], 2, 80, 120),
]


def score(passes: Sequence[Pass]) -> float:
    draw = np.random.default_rng(0).standard_normal((128, 128))
    cases = [(clean, level / 255) for clean in IMAGES for level in (12, 25, 50)]
    return float(
        np.mean([psnr(sigma * denoise_patches(clean / sigma + draw, passes), clean) for clean, sigma in cases])
    )


def neighbours(each: Pass, name: str) -> Iterator[Pass]:
    for value in (getattr(each, name) + STEPS[name], getattr(each, name) - STEPS[name]):
        if getattr(each, name) and value > 0 and (name != "window" or value <= 64):
            yield each._replace(**{name: round(value, 2)})


def main() -> None:
    best, best_score = list(PASSES), score(PASSES)
    print(f"{best_score:.3f} dB as it is")
    for number in range(len(best)):
        for name in STEPS:
            for changed in list(neighbours(best[number], name)):
                passes = [*best[:number], changed, *best[number + 1 :]]
                gain = score(passes) - best_score
                print(f"pass {number + 1}, {name} = {getattr(changed, name)}: {gain:+.3f} dB", flush=True)
                if gain > WORTHWHILE:
                    best, best_score = passes, best_score + gain
    print(f"{best_score:.3f} dB with", *best, sep="\n")


if __name__ == "__main__":
    main()
