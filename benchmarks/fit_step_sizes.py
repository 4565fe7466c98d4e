"""Fits the constants of `auto`'s step sizes, `varexp.solvers.auto.step_sizes.TUNINGS`.

    python benchmarks/fit_step_sizes.py [ROUNDS [plain | implicit]]

It minimises the geometric mean of the iterations that reach a relative error of 1e-4 in the objective, and for TV and
TGV denoising also 1e-3 RMS in the image, by a search along one constant at a time. The problems are made from crops of
scikit-image's `camera`, `coffee` and `coins`. With 0 rounds it only prints the counts.
"""

import sys
from dataclasses import asdict, replace
from functools import cache

import numpy as np
from scipy import ndimage
from skimage import color, data

import varexp
from varexp.checks import problems_of
from varexp.imaging.holes import filled
from varexp.problems.problem import Problem
from varexp.result import Array
from varexp.solvers.auto import step_sizes
from varexp.solvers.auto.auto import Auto

_IMAGES = [
    data.camera()[60:220, 180:340] / 255,
    color.rgb2gray(data.coffee())[40:360:2, 160:480:2],
    data.coins()[60:220, 100:260] / 255,
]
_MOST_ITERATIONS = 2000


def _problems(clean: Array) -> dict[str, Problem]:
    rng = np.random.default_rng(0)
    noise, known = rng.standard_normal(clean.shape), rng.random(clean.shape) < 0.5
    noisy, faint = clean + 0.1 * noise, clean + 0.02 * noise
    impulses = np.where(rng.random(clean.shape) < 0.25, rng.random(clean.shape) < 0.5, clean)
    kernel = varexp.build("blur", "gaussian", sigma=2).kernel()
    blurred = ndimage.convolve(clean, kernel, mode="wrap") + 0.01 * noise
    motion = varexp.build("blur", "motion", length=20, angle=45).kernel()
    streaked = ndimage.convolve(clean, motion, mode="wrap") + 0.01 * noise
    cases = {
        "tv": ("tv", noisy, {"alpha": 0.1}),
        "tv weak": ("tv", faint, {"alpha": 0.01}),
        "tv strong": ("tv", noisy, {"alpha": 0.3}),
        "tv l1": ("tv", impulses, {"alpha": 0.7, "fidelity": "l1"}),
        "tv holes": ("tv", filled(clean, known, 2), {"alpha": 0.01, "data_weight": known}),
        "tv blur": ("tv", blurred, {"alpha": 0.001, "kernel": kernel}),
        "tv motion blur": ("tv", streaked, {"alpha": 0.0005, "kernel": motion}),
        "tgv": ("tgv", noisy, {"alpha1": 0.1}),
        "tgv weak": ("tgv", faint, {"alpha1": 0.01}),
        "tgv l1": ("tgv", impulses, {"alpha1": 0.7, "fidelity": "l1"}),
        "tgv blur": ("tgv", blurred, {"alpha1": 0.001, "kernel": kernel}),
        "ctv": ("ctv", noisy, {}),
        "mtgv": ("mtgv", noisy, {}),
        "dgtgv": ("dgtgv", noisy, {}),
    }
    return {name: problems_of(model, f.astype(np.float32), **fields)[0] for name, (model, f, fields) in cases.items()}


@cache
def _solution(problem: Problem) -> tuple[Array, float]:
    stepper = Auto().stepper(problem, None)
    stepper.advance(_MOST_ITERATIONS)
    return stepper.image(), stepper.objective()


def _iterations(problem: Problem, in_image: bool) -> float:
    """Interpolated between checks, so that the search sees small gains."""
    (image, minimum), stepper = _solution(problem), Auto().stepper(problem, None)
    done, excess = 0, np.inf
    while done < _MOST_ITERATIONS:
        done += (count := stepper.advance(max(3, done // 8)))
        error = (stepper.image() - image).std() / 1e-3 if in_image else (stepper.objective() / minimum - 1) / 1e-4
        previous, excess = excess, np.log(max(error, 1e-3))
        if excess <= 0:
            return float(done - count * excess / (excess - previous))
    return _MOST_ITERATIONS


def _counts(suites: list[dict[str, Problem]]) -> dict[str, float]:
    goals = [(name, False) for name in suites[0]] + [(name, True) for name in ("tv", "tgv") if name in suites[0]]
    logs = {goal: [np.log(_iterations(suite[goal[0]], goal[1])) for suite in suites] for goal in goals}
    return {name + " rms" * in_image: float(np.exp(np.mean(each))) for (name, in_image), each in logs.items()}


def _score(counts: dict[str, float]) -> float:
    """The counts in the image are those of the speed benchmark, and count three times."""
    return float(np.exp(np.average(np.log(list(counts.values())), weights=[1 + 2 * ("rms" in n) for n in counts])))


def _fit(split: str, suites: list[dict[str, Problem]], rounds: int) -> None:
    tunings = step_sizes.TUNINGS
    best, counts = tunings[split], _counts(suites)
    for done in range(rounds + 1):
        print(split, best, f"{_score(counts):.1f}", {name: round(count) for name, count in counts.items()}, flush=True)
        for name in [each for each in asdict(best) if each != "pause" and done < rounds]:
            for factor in (1.5 ** (1 / (done + 1)), 1.5 ** (-1 / (done + 1))):
                value = getattr(best, name)
                value = 2 - (2 - value) * factor if name == "relaxation" else value * factor
                tunings[split] = replace(best, **{name: float(f"{value:.3g}")})
                if _score(tried := _counts(suites)) < 0.99 * _score(counts):
                    best, counts = tunings[split], tried
                    break


def main(rounds: int, splits: list[str]) -> None:
    varexp.set_threads(1)
    suites = [_problems(image) for image in _IMAGES]
    for split in splits:
        own = [
            {name: each for name, each in suite.items() if ("blur" in name) == (split == "nested")} for suite in suites
        ]
        _fit(split, own, rounds)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3, sys.argv[2:] or ["plain", "nested"])
