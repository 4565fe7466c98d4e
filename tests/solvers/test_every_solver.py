"""Every registered solver, with its default fields, on every case that it should take."""

import numpy as np
import pytest

from tests.cases import CASES, first_minimum, image_of, last_minimum, model_of, solve
from varexp import InputError, build, registry
from varexp.checks import check_gap
from varexp.restoring.compatibility import check

PLAIN_TV = ["tv", "tv-map", "tv-colour", "tv-colour-uncoupled"]
L1_TV = ["tv-l1", "tv-l1-map", "tv-l1-blur"]
BLURRED_TV = ["tv-blur", "tv-blur-map", "tv-blur-colour"]
SMOOTH = [
    *(*PLAIN_TV, *BLURRED_TV, "tv-data-weight", "tv-blur-data-weight", "tv-mirrored", "tv-bounds", "tv-huber"),
    *("tgv", "tgv-map", "tgv-blur", "tgv-colour", "anisotropic_tv", "huber_tv", "hessian", "ictv"),
    *("wavelet_l1", "nuclear_tv-colour"),
]
REACH_THE_MINIMUM = {
    "admm": CASES,
    "alg2": [*PLAIN_TV, "anisotropic_tv", "huber_tv", "hessian", "tv-bounds", "wavelet_l1", "nuclear_tv-colour"],
    "auto": CASES,
    "chambolle": PLAIN_TV,
    "condat_vu": SMOOTH,
    "cp": CASES,
    "dr": CASES,
    "fista": SMOOTH,
    "pdhg": PLAIN_TV,
    "pdr": CASES,
    "pdrq": [*PLAIN_TV, *L1_TV, *BLURRED_TV, "tv-l1-colour", "tgv", "tgv-l1", "tgv-map", "tgv-colour"],
    "split_bregman": PLAIN_TV,
    "surrogate": [*PLAIN_TV, *BLURRED_TV, "tv-mirrored"],
}
STOP_SHORT = {
    "alternating": [*L1_TV, "tv-l1-colour"],
    "cgtv": PLAIN_TV,
    "newton": L1_TV,
    "pyproximal": ["tv"],
    "skimage": ["tv"],
    "wiener": [*BLURRED_TV, "tv-blur-data-weight", "tgv-blur"],
}
TAKES = REACH_THE_MINIMUM | STOP_SHORT
# Inner iterations and short steps make these two slow, so they run on one case of each kind.
SAMPLE = ["tv-blur-data-weight", "tv-bounds", "tv-huber", "tgv", "wavelet_l1", "tv-blur-colour"]
RUNS_ON = TAKES | {"fista": SAMPLE, "condat_vu": SAMPLE}
PAIRS = [(solver, case) for case in CASES for solver, cases in RUNS_ON.items() if case in cases]
EXACT = [pair for pair in PAIRS if pair[0] in REACH_THE_MINIMUM]


def test_every_built_in_solver_is_listed():
    built_in = {
        name for name in registry.names("solver") if registry.lookup("solver", name).__module__[:7] == "varexp."
    }
    assert built_in == {*TAKES, "numpy"}  # `numpy` is `cp`, and test_fused.py compares the two.


@pytest.mark.parametrize("solver", TAKES)
def test_declines_all_other_cases(solver):
    for case in CASES.keys() - set(TAKES[solver]):
        with pytest.raises(InputError, match=f"{solver}' can't take the model .*: .*These can"):
            check(model_of(case), build("solver", solver), build("parameters", "default"), colour="colour" in case)


@pytest.mark.parametrize(("solver", "case"), EXACT)
def test_reaches_cvxpys_minimum(solver, case):
    result = solve(case, solver=solver, tol=1e-4, max_iter=30_000)
    best = last_minimum(case, result)
    assert result.objective == pytest.approx(best, rel=1e-4)
    assert result.objective - result.gap <= best * (1 + 1e-7)
    if len(result.states) == 2:
        first_stage = result.history["objective"][result.history["stage"] == 1]
        assert first_stage[-1] == pytest.approx(first_minimum(case), rel=1e-4)
    if solver in ("auto", "fista", "condat_vu"):
        assert result.status == "converged"


@pytest.mark.parametrize(("solver", "case"), PAIRS)
def test_the_gap_is_true_after_an_early_stop(solver, case):
    for dtype in (np.float64, np.float32):
        result = solve(case, dtype, solver=solver, tol=0, max_iter=12)
        assert result.image.dtype == dtype
        assert result.objective - result.gap + 1e-5 * result.objective >= 0
        assert result.objective - result.gap <= last_minimum(case, result) * (1 + 1e-7)


@pytest.mark.parametrize(("solver", "case"), [pair for pair in EXACT if not pair[1].startswith("dg")])
def test_the_gap_is_true_along_the_way(solver, case):
    check_gap(solver, image_of(case), first_minimum(case), model=model_of(case))
