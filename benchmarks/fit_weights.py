"""Fits the constants of the rule `calibrated`, and says how far its weight falls short of the best one.

    python benchmarks/fit_weights.py fit [CACHE]
    python benchmarks/fit_weights.py check [CACHE]

Each problem is one image under one blur or operator, with noise of 0.1% to 5% of the image's range, or for CT of the
sinogram's. Its PSNR is traced over weights an octave apart, which takes minutes, so CACHE names a file to keep it in.
`fit` uses eleven small images, and `check` five others, of other sizes.
"""

import pickle
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import interpolate, ndimage, optimize
from skimage import color, data, transform

import varexp
from varexp.operators.operator import Grid
from varexp.parameters.calibrated import CONSTANTS, Evidence, WeightConstants, gather_evidence
from varexp.parameters.rule import Rule, Solve, Task
from varexp.result import Array, Result

LEVELS = (0.001, 0.004, 0.015, 0.05)


def images(part: str) -> dict[str, Array]:
    def small(image: Array, side: int) -> Array:
        return np.asarray(transform.resize(image, (side, side), anti_aliasing=True))

    grey, phantom = color.rgb2gray, data.shepp_logan_phantom()
    if part == "check":
        return {
            "rocket": grey(data.rocket())[130:322, 220:412],
            "tissue": small(grey(data.immunohistochemistry()), 128),
            "brick": data.brick()[:128, :128] / 255,
            "motorcycle": small(grey(data.stereo_motorcycle()[0])[:, 120:620], 160),
            "phantom": small(phantom, 64),
        }
    return {
        "camera": small(data.camera(), 96),
        "camera's face": data.camera()[100:196, 200:296] / 255,
        "astronaut": grey(data.astronaut())[60:156, 170:266],
        "coins": small(data.coins()[100:292, 100:292], 96),
        "coffee": small(grey(data.coffee())[:, 100:500], 96),
        "moon": data.moon()[200:296, 200:296] / 255,
        "cat": grey(data.chelsea())[80:176, 120:216],
        "gravel": data.gravel()[:96, :96] / 255,
        "phantom": phantom[8:392, 8:392].reshape(96, 4, 96, 4).mean(axis=(1, 3)),
        "sharp phantom": phantom[10:392:4, 10:392:4].round(1),
    }


def shaken(seed: int) -> Array:
    """The kernel of a camera on a random path."""
    path = np.random.default_rng(seed).standard_normal((2, 400)).cumsum(axis=1).cumsum(axis=1)
    path -= np.linspace(0, 1, 400) * path[:, -1:]
    counts = np.histogram2d(*(path / abs(path).max() * 6), bins=15, range=[(-7.5, 7.5)] * 2)[0]
    return np.asarray(ndimage.gaussian_filter(counts, 0.45) / 400)


def degradations(part: str) -> list[tuple[str, Any]]:
    def blur(name: str, **fields: float) -> tuple[str, Array]:
        return "blur", varexp.build("blur", name, **fields).kernel()

    if part == "check":
        return [
            *(blur("gaussian", sigma=1.5), blur("disk"), blur("motion"), ("blur", shaken(5))),
            ("mask", {"share": 0.4}),
            ("downsample", {"factor": 2, "filter": "bicubic"}),
            ("fourier", {"share": 0.3, "pattern": "radial"}),
            ("fourier", {"share": 0.4, "coils": 3, "real": False}),
            ("radon", {"views": 40}),
        ]
    return [
        *(blur("gaussian", sigma=1), blur("gaussian", sigma=2), blur("motion", angle=30), ("blur", shaken(0))),
        *(("mask", {"share": share}) for share in (0.25, 0.5)),
        ("downsample", {"factor": 2}),
        ("downsample", {"factor": 3, "filter": "bicubic"}),
        ("fourier", {"share": 0.35, "real": False}),
        ("fourier", {"share": 0.3, "pattern": "points"}),
        ("fourier", {"share": 0.25, "coils": 4, "real": False}),
        *(("radon", {"views": views}) for views in (20, 60)),
    ]


def problems(part: str) -> Iterator[tuple[dict[str, Any], Array, Array, dict[str, Any]]]:
    """Each problem's description, clean image, data and keywords."""
    pairs = list(product(images(part).items(), enumerate(degradations(part))))
    if part == "fit":  # Without a smooth image, the weights come out too small for larger ones.
        ramps = varexp.build("dataset", "piecewise_affine", size=128).load().clean
        pairs += product([("ramps", ramps)], enumerate(degradations("check")))
    for (name, clean), (number, (family, fields)) in pairs:
        rng = np.random.default_rng(1)
        if family == "blur":
            exact, keywords = ndimage.convolve(clean, fields, mode="wrap"), {"kernel": fields}
        else:
            operator = varexp.build("operator", family, **fields).drawn(Grid(clean.shape), rng)
            exact, keywords = varexp.simulate(clean, operator), {"operator": operator, "shape": clean.shape}
        for level in LEVELS:
            sigma = level * (exact.max() if family == "radon" else 1)
            noise = sigma * rng.standard_normal((*exact.shape, 2)) @ [1, 1j]
            f = (exact + noise).astype(np.complex64) if family == "fourier" else np.float32(exact + noise.real)
            yield (
                {"image": name, "family": family, "number": number, "level": level, "sigma": sigma},
                clean,
                f,
                keywords,
            )


@dataclass(frozen=True)
class Tracing(Rule):
    """Solves from eight times the default weight downwards, until the PSNR has fallen by 2 dB."""

    needs_clean = True

    def choose(self, task: Task, solve: Solve) -> Result:
        result, octaves, scores = None, [], []
        for octave in np.log2(task.default_model().alpha) + np.arange(3, -8, -1):
            result = solve(task.model.weighted(2**octave), start=result, tol=1e-3, max_iter=300)
            octaves.append(octave)
            scores.append(-10 * np.log10(np.mean(np.square(result.image - task.clean))))
            if len(scores) > 4 and scores[-1] < max(scores) - 2:
                break
        return replace(result, search={"octave": np.array(octaves[::-1]), "psnr": np.array(scores[::-1])})


@dataclass(frozen=True)
class Gathering(Rule):
    def choose(self, task: Task, solve: Solve) -> Result:
        evidence = gather_evidence(task, task.model, solve)[0]
        details = {"evidence": evidence, "default": task.default_model().alpha, "noise": task.sigma}
        return replace(solve(task.model, max_iter=1), details=details)


def loss_curve(curve: dict[str, Array]) -> tuple[Array, Array]:
    """The loss in dB against the weight's octave. Beyond its ends, it goes on rising or stays level."""
    spline = interpolate.CubicSpline(curve["octave"], curve["psnr"], bc_type="natural")
    first, last = curve["octave"][[0, -1]]
    inside = np.arange(first, last + 0.01, 1 / 16)
    ends = curve["psnr"][[0, -1]] - 10 * np.maximum([spline(first, 1), -spline(last, 1)], 0)
    return np.r_[first - 10, inside, last + 10], spline(inside).max() - np.r_[ends[0], spline(inside), ends[1]]


def measured(part: str, cache: Path | None) -> pd.DataFrame:
    curves = pickle.loads(cache.read_bytes()) if cache and cache.exists() else {}
    rows = []
    for index, (about, clean, f, keywords) in enumerate(problems(part)):
        if index not in curves:
            given = {"sigma": about["sigma"], "clean": clean}
            curves[index] = varexp.restore(f, model="tv", parameters=Tracing(), **given, **keywords).search
        for told in (True, False):
            sigma = about["sigma"] if told else None
            found = varexp.restore(f, model="tv", parameters=Gathering(), sigma=sigma, **keywords).details
            rows.append(about | found | {"σ": "given" if told else "estimated", "curve": loss_curve(curves[index])})
    if cache:
        cache.write_bytes(pickle.dumps(curves))
    return pd.DataFrame(rows)


def losses(table: pd.DataFrame, weights: Any) -> Array:
    return np.array([np.interp(np.log2(weight), *curve) for weight, curve in zip(weights, table.curve, strict=True)])


def fitted(table: pd.DataFrame, kind: str) -> WeightConstants:
    """The least mean loss, with a penalty on losses above half a decibel, and on doing worse than the default."""
    own = table[[each.kind == kind for each in table.evidence]]
    usual = losses(own, own["default"])

    def cost(values: Array) -> float:
        loss = losses(own, [Evidence.weight(each, WeightConstants(*values)) for each in own.evidence])
        return float(np.mean(loss + 10 * np.maximum(loss - 0.5, 0) ** 2 + 3 * np.maximum(loss - usual, 0)))

    start = [value for value in CONSTANTS[kind] if value]
    return WeightConstants(*optimize.minimize(cost, start, method="Nelder-Mead").x.round(2).tolist())


def report(table: pd.DataFrame, constants: dict[str, WeightConstants]) -> None:
    table["calibrated"] = losses(table, [each.weight(constants[each.kind]) for each in table.evidence])
    table["default"] = losses(table, table["default"])
    print("The loss against the best weight, in dB:")
    print(table.groupby(["family", "σ"])[["calibrated", "default"]].agg(["mean", "max"]).round(2))
    print(f"Above 1 dB: {(table.calibrated > 1).sum()} of {len(table)}.")
    worse = (table.calibrated - table["default"]).groupby(table.family)
    print("The most by which it is worse than the default:", worse.max().round(2).to_dict())
    print(table.nlargest(8, "calibrated")[["image", "family", "number", "level", "σ", "calibrated"]].round(3))


def main() -> None:
    part, cache = sys.argv[1], Path(sys.argv[2]) if len(sys.argv) > 2 else None
    warnings.simplefilter("ignore")  # The solves are cut short on purpose.
    table = measured(part, cache)
    constants = {kind: fitted(table, kind) for kind in CONSTANTS} if part == "fit" else CONSTANTS
    print(constants)
    report(table, constants)


if __name__ == "__main__":
    main()
