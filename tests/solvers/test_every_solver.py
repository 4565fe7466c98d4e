"""Every registered solver, with its default fields, on every case that it accepts."""

import numpy as np
import pytest

from tests.cases import CASES, first_minimum, image_of, last_minimum, model_of, solve
from varexp import InputError, api, build, registry
from varexp.checks import check_gap


def accepted(solver, case):
    try:
        api.check(model_of(case), build("solver", solver), build("parameters", "default"), colour="colour" in case)
    except InputError:
        return False
    return True


SOLVERS = [name for name in registry.names("solver") if registry.lookup("solver", name).__module__[:7] == "varexp."]
PAIRS = [(solver, case) for case in CASES for solver in SOLVERS if solver != "numpy" and accepted(solver, case)]
EXACT = [pair for pair in PAIRS if getattr(registry.lookup("solver", pair[0]), "exact", True)]


@pytest.mark.parametrize(("solver", "case"), EXACT)
def test_reaches_cvxpys_minimum(solver, case):
    result = solve(case, solver=solver, tol=1e-4, max_iter=30_000)
    best = last_minimum(case, result)
    assert result.objective == pytest.approx(best, rel=1e-4)
    assert result.objective - result.gap <= best * (1 + 1e-7)
    if len(result.states) == 2:
        first_stage = result.history["objective"][result.history["stage"] == 1]
        assert first_stage[-1] == pytest.approx(first_minimum(case), rel=1e-4)
    if solver == "auto":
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
