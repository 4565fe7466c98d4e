"""Small problems that cover every model and option, for the tests that run over all solvers."""

from functools import cache

import numpy as np

import varexp
from tests.oracle import ASYMMETRIC_KERNEL, minimum, small_image

SHAPE = (14, 17)
MAP = 0.5 + np.random.default_rng(1).random(SHAPE)
SLOPE = 0.05 * np.random.default_rng(2).standard_normal((2, *SHAPE))
BLUR = {"kernel": ASYMMETRIC_KERNEL, "boundary": "periodic"}

CASES = {
    "tv": {"model": "tv", "alpha": 0.1},
    "tv-l1": {"model": "tv", "alpha": 0.7, "fidelity": "l1"},
    "tv-map": {"model": "tv", "alpha": 0.1 * MAP},
    "tv-l1-map": {"model": "tv", "alpha": 0.7 * MAP, "fidelity": "l1"},
    "tv-data-weight": {"model": "tv", "alpha": 0.1, "data_weight": MAP * (MAP > 0.6)},
    "tv-l1-data-weight": {"model": "tv", "alpha": 0.7, "data_weight": MAP, "fidelity": "l1"},
    "tv-blur": {"model": "tv", "alpha": 0.03, **BLUR},
    "tv-blur-map": {"model": "tv", "alpha": 0.03 * MAP, **BLUR},
    "tv-blur-data-weight": {"model": "tv", "alpha": 0.03, "data_weight": MAP, **BLUR},
    "tv-l1-blur": {"model": "tv", "alpha": 0.3, "fidelity": "l1", **BLUR},
    "tv-mirrored": {"model": "tv", "alpha": 0.03, **BLUR, "boundary": "mirror"},
    "tgv": {"model": "tgv", "alpha1": 0.1},
    "tgv-l1": {"model": "tgv", "alpha1": 0.7, "fidelity": "l1"},
    "tgv-map": {"model": "tgv", "alpha1": 0.1 * MAP},
    "tgv-blur": {"model": "tgv", "alpha1": 0.03, **BLUR},
    "tgv-l1-blur": {"model": "tgv", "alpha1": 0.3, "fidelity": "l1", **BLUR},
    "ctv": {"model": "ctv", "sigma": 0.1},
    "ctv-gradient": {"model": "ctv", "sigma": 0.1, "gradient": SLOPE},
    "dgtv": {"model": "dgtv", "sigma": 0.1, "c": 0.9},
    "dgtgv": {"model": "dgtgv", "sigma": 0.1},
    "mtgv": {"model": "mtgv", "sigma": 0.1},
    "mtgv-uw": {"model": "mtgv", "sigma": 0.1, "form": "uw"},
    "ctgv": {"model": "ctgv", "sigma": 0.1, "delta2": 3.0},
    "ctgv-uw": {"model": "ctgv", "sigma": 0.1, "delta2": 3.0, "form": "uw"},
    "anisotropic_tv": {"model": "anisotropic_tv", "alpha": 0.08},
    "huber_tv": {"model": "huber_tv", "alpha": 0.1, "epsilon": 0.02},
    "hessian": {"model": "hessian", "alpha": 0.06},
    "ictv": {"model": "ictv", "alpha1": 0.1},
    "wavelet_l1": {"model": "wavelet_l1", "alpha": 0.1, "wavelet": "db2", "levels": 2},
    "nuclear_tv-colour": {"model": "nuclear_tv", "alpha": 0.12 * MAP},
    "tv-bounds": {"model": "tv", "alpha": 0.1, "bounds": (0.3, 0.8)},
    "tv-kl": {"model": "tv", "alpha": 0.2, "fidelity": "kl"},
    "tv-huber": {"model": "tv", "alpha": 0.4, "fidelity": "huber", "delta": 0.1},
    "tv-kl-blur": {"model": "tv", "alpha": 0.05, "fidelity": "kl", "background": 0.1, **BLUR},
    "tv-colour": {"model": "tv", "alpha": 0.15},
    "tv-colour-uncoupled": {"model": "tv", "alpha": 0.1, "coupled": False},
    "tv-l1-colour": {"model": "tv", "alpha": 1.0, "fidelity": "l1"},
    "tv-blur-colour": {"model": "tv", "alpha": 0.05, **BLUR},
    "tgv-colour": {"model": "tgv", "alpha1": 0.15 * MAP},
    "mtgv-colour": {"model": "mtgv", "sigma": 0.1},
    "dgtgv-colour": {"model": "dgtgv", "sigma": 0.1},
}


def image_of(case):
    f = small_image((2, *SHAPE) if "colour" in case else SHAPE)
    return np.maximum(f - 0.2, 0) if "kl" in case else f


def model_of(case):
    fields = dict(CASES[case])
    return varexp.build("model", fields.pop("model"), **fields)


def solve(case, dtype=float, **options):
    f = image_of(case).astype(dtype)
    return varexp.restore(f, **CASES[case], channel_axis=0 if f.ndim == 3 else None, **options)


@cache
def first_minimum(case):
    return minimum(image_of(case), model_of(case))


def last_minimum(case, result):
    """The minimum of the problem that `result` reports on. A second stage depends on how the first one ended."""
    if len(result.states) == 1:
        return first_minimum(case)
    first = []
    problem = model_of(case).problem(image_of(case), lambda stage: first.append(stage) or result.states[0])
    return minimum(image_of(case), "ctv", sigma=0.1, gradient=problem.regulariser[0].centre)
