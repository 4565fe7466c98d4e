import numpy as np
import pytest
from numpy.testing import assert_allclose

import varexp
from tests.cases import CASES, first_minimum, image_of, model_of, solve
from tests.oracle import ASYMMETRIC_KERNEL, minimum
from varexp import State, registry
from varexp.checks import check_adjoint, check_prox, problems_of, sample_image
from varexp.operators.gradient import Gradient
from varexp.operators.operator import Grid
from varexp.operators.projections import magnitude, total

GRID = Grid((14, 17))
gradient = Gradient(grid=GRID).forward


def test_the_cases_cover_every_model():
    classes = {name: registry.lookup("model", name) for name in registry.names("model")}
    built_in = {name for name, cls in classes.items() if cls.__module__[:7] == "varexp." and cls.minimises}
    assert {case["model"] for case in CASES.values()} == built_in


@pytest.mark.parametrize("case", CASES)
def test_adjoint_prox_and_matrix(case):
    for problem in problems_of(model_of(case), image_of(case)):
        check_adjoint(problem)
        check_prox(problem)
        if "kernel" not in CASES[case] and "wavelet" not in case:
            x = np.random.default_rng(0).standard_normal(problem.start().x.shape)
            assert_allclose(problem.matrix() @ x.ravel(), problem.forward(x).ravel(), atol=1e-12)


@pytest.mark.parametrize("case", CASES)
def test_any_state_near_the_solution_brackets_the_minimum(case):
    problem, best = problems_of(model_of(case), image_of(case))[0], first_minimum(case)
    x, y, _ = problem.adopt(solve(case, solver="cp", tol=1e-4).states[0])
    rng = np.random.default_rng(0)
    for size in (0, 1e-4, 1e-2, 1):
        state = State(x + size * rng.standard_normal(x.shape), (1 + size) * y + size * rng.standard_normal(y.shape))
        objective, lower = problem.bounds(state)
        assert 0 <= lower <= best * (1 + 1e-7)
        assert best * (1 - 1e-7) <= objective < np.inf


@pytest.mark.parametrize("fidelity", ["l2", "l1"])
def test_the_tgv_deblurring_gap_is_true_on_a_ramp(fidelity):
    """On a ramp v is large, so any violation of p = E*q shows in the bound."""
    f = np.add.outer(np.arange(10.0), 2 * np.arange(13.0)) / 10
    options = {"model": "tgv", "alpha1": 0.05, "kernel": ASYMMETRIC_KERNEL, "fidelity": fidelity}
    best = minimum(f, **options)
    for iterations in (1, 3, 12, 50, 300, 3000):
        result = varexp.restore(f, **options, tol=0, max_iter=iterations)
        assert result.objective - result.gap <= best * (1 + 1e-7)
    assert result.gap < 0.01 * best


def test_the_exact_gradient_recovers_the_image():
    """Komander et al., Lemma 1. The minimum is 0, and the solve must converge all the same."""
    clean, noise = sample_image(sigma=0), np.random.default_rng(3).standard_normal((14, 17))
    noise -= noise.mean()
    result = varexp.restore(clean + noise, model="ctv", gradient=gradient(clean), sigma=noise.std())
    assert result.status == "converged"
    assert_allclose(result.image, clean, atol=1e-4)


def test_tgv_mtgv_and_ctgv_agree_under_matched_parameters():
    f, accurate = sample_image(), {"tol": 1e-7, "max_iter": 100_000}
    tgv = varexp.restore(f, model="tgv", alpha1=0.08, **accurate)
    sigma, (u, *v) = np.sqrt(np.mean((tgv.image - f) ** 2)), tgv.states[0].x
    delta2 = total(magnitude(gradient(np.array(u)) - v, GRID))
    for matched in ({"model": "mtgv", "alpha": 2}, {"model": "ctgv", "delta2": delta2}):
        assert_allclose(varexp.restore(f, **matched, sigma=sigma, **accurate).image, tgv.image, atol=2e-3)


def test_ctgv_takes_delta2_from_the_tv_solution():
    f = sample_image()
    result, tv = (
        varexp.restore(f, **model, sigma=0.1, tol=1e-6) for model in ({"model": "ctgv", "c": 0.4}, {"model": "ctv"})
    )
    assert result.parameters["delta2"] == pytest.approx(0.4 * tv.objective, rel=1e-5)
    assert result.objective == pytest.approx(
        minimum(f, "ctgv", sigma=0.1, delta2=result.parameters["delta2"]), rel=1e-4
    )


def test_dgtv_with_c_of_one_is_ctv():
    f = sample_image()
    two_stage, plain = (
        varexp.restore(f, **model, sigma=0.1) for model in ({"model": "dgtv", "c": 1}, {"model": "ctv"})
    )
    assert two_stage.status == "converged"
    assert two_stage.objective == pytest.approx(plain.objective, rel=2e-4)


def test_two_stages_share_time_and_curves():
    result = solve("dgtgv")
    assert set(result.history["stage"]) == {1, 2}
    assert np.all(np.diff(result.history["iteration"]) > 0)
    assert result.iterations == result.details["stage1_iterations"] + result.details["stage2_iterations"]
    assert result.seconds == pytest.approx(result.details["stage1_seconds"] + result.details["stage2_seconds"])


@pytest.mark.parametrize("case", ["ctv", "dgtv", "dgtgv", "mtgv", "mtgv-uw", "ctgv", "mtgv-colour"])
@pytest.mark.parametrize("iterations", [1, 2, 12])
def test_an_early_image_meets_the_constraint(case, iterations):
    image = solve(case, tol=0, max_iter=iterations).image
    assert np.sqrt(np.mean((image - image_of(case)) ** 2)) <= 0.1 * (1 + 1e-12)
