"""`alternating` and `newton`, which minimise smoothed versions of L1-TV."""

import numpy as np
import pytest

import varexp
from tests.cases import first_minimum, image_of, solve

CASES = ["tv-l1", "tv-l1-map", "tv-l1-blur"]


def excess(case, solver):
    result, best = solve(case, solver=solver, tol=0, max_iter=30_000), first_minimum(case)
    assert result.status == "converged"
    assert result.objective - result.gap <= best * (1 + 1e-7) <= result.objective * (1 + 2e-7)
    return result.objective / best - 1


@pytest.mark.parametrize("case", CASES)
def test_alternating_approaches_the_minimum_as_gamma_falls(case):
    errors = [excess(case, {"name": "alternating", "gamma": gamma, "tol": 1e-3}) for gamma in (1e-1, 1e-2, 1e-3)]
    assert errors[0] > 4 * errors[1] > 16 * errors[2]
    assert errors[2] < 2e-3


@pytest.mark.parametrize("case", CASES)
def test_newton_approaches_the_minimum_as_its_smoothing_falls(case):
    errors = [excess(case, {"name": "newton", "gamma": gamma, "beta": gamma / 10}) for gamma in (1e-2, 1e-3, 1e-4)]
    assert errors[0] > 4 * errors[1] > 16 * errors[2]
    assert errors[2] < 1e-4


@pytest.mark.parametrize("case", CASES)
def test_newton_converges_superlinearly(case):
    rough, fine = (solve(case, solver={"name": "newton", "tol": tol}, tol=0) for tol in (1e-4, 1e-9))
    assert fine.status == "converged"
    assert fine.iterations <= min(rough.iterations + 4, 30)


def test_both_minimise_the_same_huber_problem_if_tv_is_not_smoothed():
    alternating = solve("tv-l1", solver={"name": "alternating", "gamma": 0.05, "tol": 1e-7})
    newton = solve("tv-l1", solver={"name": "newton", "beta": 0.05, "gamma": 1e-6})
    np.testing.assert_allclose(alternating.image, newton.image, atol=1e-4)


@pytest.mark.parametrize("solver", ["alternating", "newton"])
def test_a_weight_of_zero_keeps_the_data_there(solver):
    f = image_of("tv-l1").astype(np.float32)
    alpha = np.where(np.arange(f.shape[1]) < 8, 0, 0.7) * np.ones(f.shape)
    result = varexp.restore(f, model="tv", fidelity="l1", alpha=alpha, solver=solver)
    assert (result.status, result.image.dtype) == ("converged", np.float32)
    np.testing.assert_allclose(result.image[:, :8], f[:, :8], atol=1e-5)
