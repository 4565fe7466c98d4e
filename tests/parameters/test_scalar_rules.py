from functools import cache

import numpy as np
import pytest
from skimage import data

import varexp
from tests.oracle import minimum

CLEAN = data.camera()[100:180:2, 200:300:2] / 255
NOISY = CLEAN + 0.1 * np.random.default_rng(0).standard_normal(CLEAN.shape)
STARTS = [1e-4, 1e-3, 1e-2, 1e-1, 1]


@cache
def chosen(rule, alpha0):
    return varexp.restore(NOISY, model="tv", parameters={"name": rule, "alpha0": alpha0}, sigma=0.1, tol=1e-7)


def impulses(rate, rule, **options):
    noise = varexp.build("noise", "random_impulse", rate=rate)
    f = noise.apply(CLEAN, np.random.default_rng(0))
    return varexp.restore(f, model="tv", fidelity="l1", noise=noise, parameters=rule, **options)


@pytest.mark.parametrize("alpha0", STARTS)
@pytest.mark.parametrize("rule", ["cps", "aps", "paps"])
def test_all_rules_find_one_weight_from_every_start(rule, alpha0):
    result = chosen(rule, alpha0)
    assert result.status == "converged"
    assert result.parameters["alpha"] == pytest.approx(chosen("cps", 1).parameters["alpha"], rel=2e-4)


def test_tv_at_that_weight_is_ctv():
    image = chosen("paps", 1e-2).image
    constrained = varexp.restore(NOISY, model="ctv", sigma=0.1, tol=1e-7)
    np.testing.assert_allclose(image, constrained.image, atol=2e-4)
    variation = np.hypot(np.diff(image, axis=0, append=image[-1:]), np.diff(image, axis=1, append=image[:, -1:])).sum()
    assert variation == pytest.approx(minimum(NOISY, "ctv", sigma=0.1), rel=1e-4)


@pytest.mark.parametrize("alpha0", STARTS)
def test_paps_is_monotone_and_stays_on_its_side(alpha0):
    search = chosen("paps", alpha0).search
    direction = np.sign(search["B"][0] - search["H"][0])
    assert np.all(direction * np.diff(search["alpha"]) > 0)
    assert np.all(direction * np.diff(search["H"]) > 0)
    assert np.all(direction * (search["B"] - search["H"])[:-1] > 0)
    assert np.all(np.diff(search["p"]) <= 0)


@pytest.mark.parametrize(("rule", "power"), [("cps", 0.5), ("aps", 1), ("paps", None)])
def test_the_record_follows_the_update(rule, power):
    search = chosen(rule, 1e-2).search
    expected = search["alpha"] * (search["B"] / search["H"]) ** (power or search["p"])
    np.testing.assert_allclose(search["alpha"][1:], expected[:-1])


def test_inner_solves_are_accurate_enough_to_count_outer_iterations():
    rule = {"name": "cps", "alpha0": 1e-2, "inner_tol": 1e-5}
    exact = varexp.restore(NOISY, model="tv", parameters=rule, sigma=0.1)
    assert abs(exact.details["outer_iterations"] - chosen("cps", 1e-2).details["outer_iterations"]) <= 1


def test_paps_survives_a_power_that_would_overflow():
    result = varexp.restore(NOISY, model="tv", parameters={"name": "paps", "alpha0": 1e-6, "p0": 1e4}, sigma=0.1)
    assert result.parameters["alpha"] == pytest.approx(chosen("cps", 1).parameters["alpha"], rel=1e-3)


def test_aps_reports_its_oscillation_where_paps_converges():
    result = impulses(0.01, "aps")
    assert (result.status, result.details["reason"]) == ("stalled", "oscillating")
    assert len(result.search["alpha"]) > 20
    assert np.ptp(np.log(result.search["alpha"][-10:])) > 0.5
    assert impulses(0.01, {"name": "paps", "tol": 0.01}).status == "converged"


def test_paps_stalls_at_a_tolerance_below_rounding():
    rule = {"name": "paps", "tol": 1e-18, "inner_max_iter": 30}
    result = varexp.restore(NOISY.astype(np.float32), model="tv", parameters=rule, sigma=0.1)
    assert (result.status, result.details["reason"]) == ("stalled", "the weight stopped moving")


@pytest.mark.parametrize("solver", ["cp", "pdr", "pdrq", "chambolle", "surrogate"])
def test_other_solvers_lead_to_the_same_weight(solver):
    result = varexp.restore(NOISY, model="tv", parameters={"name": "aps", "tol": 1e-4}, sigma=0.1, solver=solver)
    assert result.parameters["alpha"] == pytest.approx(chosen("cps", 1).parameters["alpha"], rel=5e-3)


@pytest.mark.parametrize("solver", [{"name": "alternating", "tol": 1e-3}, "newton"])
def test_smoothing_solvers_lead_to_a_similar_weight(solver):
    rule = {"name": "aps", "alpha0": 0.6, "tol": 0.01}
    smoothed, exact = impulses(0.3, rule, solver=solver), impulses(0.3, rule)
    assert smoothed.status == "converged"
    assert smoothed.parameters["alpha"] == pytest.approx(exact.parameters["alpha"], rel=0.1)
