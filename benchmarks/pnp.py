"""Score the model `pnp` against TV on the standard test sets, and time it against `patches`.

    python benchmarks/pnp.py FOLDER [blur] [enlarging] [operators] [shake] [time]

FOLDER holds `photos/` (Set12), `set5/` and `shake/` (`blurred/`, `sharp/` and `kernels.npz`). Both models have their
defaults. None of these images is among those on which `fit_pnp.py` fits the constants.
"""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage
from skimage import color, io

import varexp
from varexp.imaging.metrics import psnr
from varexp.result import Array
from varexp.terms import Grid

Example = tuple[Array, dict[str, Any], Callable[[Array], float]]
"""Data, the arguments of `restore`, and the score of a result."""
Rows = Iterator[tuple[str, Iterable[Example]]]


def read(path: Path) -> Array:
    return np.asarray(io.imread(path) / 255, np.float32)


def noisy(exact: Array, sigma: float, rng: np.random.Generator) -> Array:
    draw = rng.standard_normal((2, *exact.shape), np.float32)
    return exact + sigma * (draw[0] + 1j * draw[1] if np.iscomplexobj(exact) else draw[0])


def score_inside(u: Array, clean: Array, border: int = 0) -> float:
    inside = (slice(border, -border or None),) * 2
    return psnr(u[inside], clean[inside])


def blurred_photos(folder: Path, sigma: float) -> Iterator[Example]:
    kernels, rng = np.load(folder / "shake/kernels.npz"), np.random.default_rng(0)
    for number, index in enumerate((1, 2, 3, 4, 6, 7, 8), 1):
        clean, kernel = read(folder / f"photos/{number:02}.png"), kernels[f"kernel{index}"]
        f = noisy(ndimage.convolve(clean, kernel, mode="wrap"), sigma, rng)
        yield f, {"kernel": kernel, "sigma": sigma}, partial(score_inside, clean=clean)


def blur(folder: Path) -> Rows:
    for level in (2.55, 7.65):
        yield f"Levin's kernels, σ = {level}/255", blurred_photos(folder, level / 255)


def enlarging(folder: Path) -> Rows:
    def examples(factor: int) -> Iterator[Example]:
        operator = {"name": "downsample", "factor": factor, "filter": "bicubic"}
        for path in sorted(folder.glob("set5/*")):
            luma = np.round(color.rgb2ycbcr(io.imread(path))[..., 0]).astype(np.float32) / 255
            clean = luma[: len(luma) // factor * factor, : luma.shape[1] // factor * factor]
            f = np.round(255 * varexp.simulate(clean, operator)) / 255
            yield f, {"operator": operator, "sigma": 12**-0.5 / 255}, partial(score_inside, clean=clean, border=factor)

    for factor in (2, 3):
        yield f"Set5's luma in 8 bits, enlarged by {factor}", examples(factor)


def operators(folder: Path) -> Rows:
    def examples(settings: dict[str, Any], sigma: float) -> Iterator[Example]:
        rng = np.random.default_rng(0)
        for number in (9, 10, 11, 12):
            clean = read(folder / f"photos/{number:02}.png").reshape(256, 2, 256, 2).mean(axis=(1, 3))
            operator = varexp.build("operator", settings).drawn(Grid(clean.shape), rng)
            options = {"operator": operator, "shape": clean.shape, "sigma": sigma}
            yield noisy(varexp.simulate(clean, operator), sigma, rng), options, partial(score_inside, clean=clean)

    yield "40% of the pixels, σ = 0.01", examples({"name": "mask", "share": 0.4}, 0.01)
    yield "30% of k-space, σ = 0.01", examples({"name": "fourier", "share": 0.3}, 0.01)
    yield "60 views, σ = 0.25", examples({"name": "radon", "views": 60}, 0.25)


def score_at_best_shift(u: Array, sharp: Array) -> float:
    """Levin's photographs lie up to three pixels off the sharp scenes. The shift is found in quarters of a pixel."""

    def score(shift: Iterable[float]) -> float:
        return score_inside(ndimage.shift(u, shift, order=1), sharp, 15)

    whole = max(product(range(-5, 6), repeat=2), key=lambda by: score_inside(np.roll(u, by, (0, 1)), sharp, 15))
    return max(score(np.add(whole, part)) for part in product(np.arange(-3, 4) / 4, repeat=2))


def shake(folder: Path) -> Rows:
    def examples() -> Iterator[Example]:
        kernels = np.load(folder / "shake/kernels.npz")
        for path in sorted(folder.glob("shake/blurred/*.png")):
            scene, kernel, _ = path.stem.split("_")
            score = partial(score_at_best_shift, sharp=read(folder / f"shake/sharp/{scene}.png"))
            yield read(path), {"kernel": kernels[kernel]}, score

    yield "Real camera shake, told only the kernel", examples()


def print_times(folder: Path) -> None:
    f, options, _ = next(blurred_photos(folder, 0.01))
    seconds = {}
    for model, settings in [("patches", {"sigma": 0.01}), ("pnp", options)] * 3:
        began = time.process_time()
        varexp.restore(f, model=model, threads=1, **settings)
        seconds[model] = min(time.process_time() - began, seconds.get(model, np.inf))
    print(f"CPU time at 256 × 256: patches {seconds['patches']:.2f} s, pnp {seconds['pnp']:.2f} s")


def main(folder: str, *parts: str) -> None:
    for rows in (blur, enlarging, operators, shake):
        for name, examples in rows(Path(folder)) if not parts or rows.__name__ in parts else ():
            scores = []
            for f, options, score in examples:
                tv = {} if rows is shake else {"model": "tv", "tol": 1e-3}  # Told nothing, varexp chooses TV.
                scores.append(
                    [score(varexp.restore(f, **options, **method).image) for method in (tv, {"model": "pnp"})]
                )
            (tv_mean, pnp_mean), least = np.mean(scores, axis=0), np.diff(scores).min()
            print(f"{name}: TV {tv_mean:.2f} dB, pnp {pnp_mean:.2f} dB, least gain {least:+.2f} dB", flush=True)
    if not parts or "time" in parts:
        print_times(Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
