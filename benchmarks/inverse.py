"""Projections and volumes against scikit-image, and how well TV predicts measured data that it was not shown.

    python benchmarks/inverse.py radon
    python benchmarks/inverse.py volumes
    python benchmarks/inverse.py measured FOLDER

FOLDER holds `tooth.npz` and `brain_kspace.npy`. Leave the machine alone while the first two run.
"""

import argparse
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
from skimage import restoration, transform

import varexp
from varexp.operators.operator import Grid
from varexp.registry import build
from varexp.result import Array

Rows = Iterator[tuple[str, str]]
SIGMA, ALPHA = 0.1, 0.1
MODELS = [{"name": "tv", "alpha": ALPHA}, {"name": "tgv", "alpha1": ALPHA}]


def seconds(call: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time of some calls."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return min(times)


def radon() -> Rows:
    angles, inside = np.arange(180.0), np.hypot(*np.ogrid[-256:256, -256:256]) < 255
    operator = build("operator", "radon", angles=angles).on(Grid(inside.shape))

    def with_varexp(image: Array) -> Array:
        return np.asarray(operator.adjoint(operator.forward(image)))

    def with_skimage(image: Array) -> Array:
        return np.asarray(transform.iradon(transform.radon(image, angles), angles, filter_name=None))

    for dtype in ("float32", "float64"):
        image = (np.random.default_rng(0).random(inside.shape) * inside).astype(dtype)
        ours, theirs = seconds(partial(with_varexp, image), 10), seconds(partial(with_skimage, image), 2)
        label = f"Forward and back projection at 512², 180 views, {dtype}"
        yield label, f"{1000 * ours:.0f} ms, {theirs / ours:.0f} times as fast as scikit-image"


def noisy_volume(side: int) -> Array:
    clean = build("dataset", "phantom3d", size=side).load().clean.astype(np.float32)
    return clean + SIGMA * np.random.default_rng(0).standard_normal(clean.shape, np.float32)


def to_accuracy(solve: Callable[[int], Array], minimiser: Array) -> tuple[int, float]:
    """The iterations that come within 1e-3 RMS of the minimiser, found to within a twelfth, and their time."""

    def accurate(iterations: int) -> bool:
        return bool(np.sqrt(np.mean(np.square(solve(iterations) - minimiser))) <= 1e-3)

    enough = next(8 << k for k in count() if accurate(8 << k))
    too_few = enough // 2
    while enough - too_few > max(enough // 12, 1):
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if accurate(middle) else (middle, enough)
    return enough, seconds(partial(solve, enough), 2)


def voxel_seconds(f: Array, model: object) -> float:
    """The time for a voxel and iteration, without the first iterations, in which the system hands out the memory."""
    history = varexp.restore(f, model=model, tol=0, max_iter=60, monitor=lambda _: {}).history
    later = history["iteration"] >= 20
    return float(np.ptp(history["seconds"][later]) / np.ptp(history["iteration"][later]) / f.size)


def volumes() -> Rows:
    f = noisy_volume(128)
    minimiser = varexp.restore(f, alpha=ALPHA, tol=0, max_iter=1000).image
    ours = to_accuracy(lambda n: varexp.restore(f, alpha=ALPHA, tol=0, max_iter=n).image, minimiser)
    theirs = to_accuracy(lambda n: restoration.denoise_tv_chambolle(f, ALPHA, eps=0, max_num_iter=n), minimiser)
    ratio = f"{theirs[1] / ours[1]:.0f} times as fast as scikit-image with {theirs[0]}"
    yield "TV at 128³ to 1e-3 RMS, float32", f"{ours[1]:.2f} s with {ours[0]} iterations, {ratio}"
    large = noisy_volume(320)
    for config in MODELS:
        model, solve = config["name"], partial(varexp.restore, model=config)
        tracemalloc.start()
        result = solve(f)
        peak = tracemalloc.get_traced_memory()[1] / f.nbytes + 1
        tracemalloc.stop()
        yield f"Peak memory of {model} at 128³, with the data ({result.status})", f"{peak:.1f} volumes"
        small, big = (voxel_seconds(volume, config) for volume in (f, large))
        yield f"Time of {model} for a voxel and iteration", f"{1e9 * small:.1f} ns at 128³, {1e9 * big:.1f} ns at 320³"


def relative(predicted: Array, measured: Array) -> str:
    return f"{np.linalg.norm(predicted - measured) / np.linalg.norm(measured):.1%}"


def measured(folder: Path) -> Rows:
    scan = np.load(folder / "tooth.npz")
    sinogram, degrees = scan["sinogram"], scan["degrees"]
    shown = np.arange(len(degrees)) % 6 == 0
    given, hidden = ({"name": "radon", "angles": degrees[part]} for part in (shown, ~shown))
    images = {
        "filtered back-projection": varexp.plain_reconstruction(sinogram[:, shown], given),
        "TV, α = 0.3, u ≥ 0": varexp.restore(sinogram[:, shown], operator=given, alpha=0.3, bounds=(0, None)).image,
        "TV, defaults": varexp.restore(sinogram[:, shown], operator=given).image,
    }
    for name, image in images.items():
        yield f"Tooth, every sixth view: {name}", relative(varexp.simulate(image, hidden), sinogram[:, ~shown])

    k_space = np.load(folder / "brain_kspace.npy")
    sampled, centre = (k_space != 0).any(axis=0), np.zeros(k_space.shape[1:], bool)
    centre[105:125, 80:100] = True
    left_out = sampled & ~centre & (np.random.default_rng(0).random(sampled.shape) < 0.1)
    coils = varexp.estimate_sensitivities(k_space, sampled & ~left_out)
    given, hidden = ({"name": "fourier", "mask": m, "sensitivities": coils} for m in (sampled & ~left_out, left_out))
    images = {
        "zero filling": varexp.plain_reconstruction(k_space, given),
        "TV, defaults": varexp.restore(k_space, operator=given).image,
    }
    for name, image in images.items():
        yield f"Brain, a tenth left out: {name}", relative(varexp.simulate(image, hidden), k_space * left_out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["radon", "volumes", "measured"])
    parser.add_argument("folder", type=Path, nargs="?", default=Path())
    arguments = parser.parse_args()
    print("| Measurement | Result |\n| --- | --- |")
    for row in {"radon": radon(), "volumes": volumes(), "measured": measured(arguments.folder)}[arguments.part]:
        print("| {} | {} |".format(*row), flush=True)


if __name__ == "__main__":
    main()
