"""What `auto` adds to Chambolle–Pock: its steps, its metric, its two precisions, and its polish of the duals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from tests.cases import CASES, first_minimum, image_of, model_of, solve
from tests.oracle import ASYMMETRIC_KERNEL, minimum
from varexp import restore
from varexp.checks import problems_of, sample_image
from varexp.solvers.auto import precision
from varexp.solvers.auto.step_sizes import Balance
from varexp.solvers.fused.coverage import fused_stepper

BINOMIAL = np.outer([1, 2, 1], [1, 2, 1]) / 16


def step_arrays(problem, balance):
    """τ for each entry of x, and σ for each of y."""
    shrinkage = balance.shrinkage(balance.done)
    return (
        blocks.joined([np.full(shape, step) for shape, step in zip(blocks.shapes, steps, strict=True)], float)
        for blocks, steps in ((problem.primal, balance.taus * shrinkage), (problem.dual, balance.sigmas / shrinkage))
    )


@pytest.mark.parametrize("case", ["tv", "tv-l1-blur", "tgv", "tgv-l1-blur", "mtgv-uw", "dgtv", "ictv", "hessian"])
def test_the_steps_meet_the_condition_for_convergence_whatever_is_measured(case):
    problem, rng = problems_of(model_of(case), image_of(case))[0], np.random.default_rng(0)
    balance = Balance(problem, warm=False, patient=True)
    for _ in range(3):
        tau, sigma = step_arrays(problem, balance)
        x = rng.standard_normal(problem.primal.shape)
        for _ in range(100):
            x = tau**0.5 * problem.adjoint(sigma * problem.forward(tau**0.5 * x / np.linalg.norm(x)))
        assert 0.3 < np.linalg.norm(x) <= 1
        balance.review(rng.lognormal(0, 3, problem.couplings.shape), rng.lognormal(0, 3, len(problem.dualised)))


@pytest.mark.parametrize("model", ["tv", "tgv"])
@pytest.mark.parametrize("shape", [(9, 11), (3, 4), (1, 8), (8, 1)])
def test_the_iterates_are_those_of_the_readable_form(model, shape):
    problem = problems_of(model, sample_image(shape))[0]
    (x, y, _), balance = problem.start(), Balance(problem, warm=False, patient=True)
    for k in range(20):
        balance.done = k
        tau, sigma = step_arrays(problem, balance)
        x_new = problem.prox_f(x - tau * problem.adjoint(y), tau.flat[0])
        y_new = problem.prox_g_star(y + sigma * problem.forward(2 * x_new - x), 1.0)
        x, y = x + balance.relaxation(k) * (x_new - x), y + balance.relaxation(k) * (y_new - y)
    stepper = fused_stepper(problem, None, Balance(problem, warm=False, patient=True))
    stepper.advance(7)
    stepper.advance(13)
    assert_allclose(stepper.state.x, x, atol=1e-10)
    assert_allclose(stepper.state.y, y, atol=1e-10)


@pytest.mark.parametrize("alpha", [1e-9, 10, 1000])
def test_extreme_weights_converge_soon(alpha):
    assert restore(sample_image((20, 25)), alpha=alpha, max_iter=1000).status == "converged"


@pytest.mark.parametrize("sigma", [0.01, 0.3])
@pytest.mark.parametrize("weight", [0.3, 3])
@pytest.mark.parametrize(("model", "name", "papers_tau"), [("tv", "alpha", 0.02), ("tgv", "alpha1", 0.008)])
def test_needs_fewer_iterations_than_the_papers_steps(sigma, weight, model, name, papers_tau):
    f, options = sample_image((48, 60), sigma, seed=5), {"model": model, name: weight * sigma}
    stop = {"name": "relative_gap", "every": 10}
    ours, theirs = (restore(f, **options, solver=s, stop=stop) for s in ("auto", {"name": "cp", "tau": papers_tau}))
    assert ours.status == "converged"
    assert ours.iterations < theirs.iterations


@pytest.mark.parametrize("case", [case for case in CASES if not case.startswith("dg")])
def test_a_solve_that_starts_in_float32_keeps_every_promise(case, monkeypatch):
    monkeypatch.setattr(precision, "_LEAST_PIXELS", 1)
    result, best = solve(case, stop={"name": "relative_gap", "every": 7}), first_minimum(case)
    assert result.status == "converged" and result.image.dtype == result.states[0].x.dtype == np.float64
    assert np.all(result.history["objective"] - result.history["gap"] <= best * (1 + 1e-7))
    assert result.gap <= 1e-4 * result.objective
    (problem,) = problems_of(model_of(case), image_of(case))
    assert result.objective == pytest.approx(problem.objective(result.states[0].x), rel=1e-12)
    assert_allclose(result.image, problem.image(result.states[0].x), atol=1e-12)


@pytest.mark.parametrize("options", [{"alpha": 0.1}, {"alpha1": 0.1}, {"alpha": 0.01, "kernel": BINOMIAL}])
def test_a_tolerance_beyond_float32_is_met_in_float64(options):
    f = sample_image((64, 70))
    first = restore(f, **options, tol=1e-2)
    assert restore(f, **options, tol=1e-8, max_iter=50_000).status == "converged"
    assert (
        restore(
            4096 * f + 1000, **{k: v * (1 if k == "kernel" else 4096) for k, v in options.items()}, tol=1e-2
        ).iterations
        == first.iterations
    )


def test_float32_data_with_an_offset_finish_in_float64():
    f = (sample_image((20, 25)) + 50).astype(np.float32)
    result = restore(f, alpha1=0.1)
    assert (result.status, result.image.dtype) == ("converged", np.float32)
    assert result.objective - result.gap <= minimum(f, "tgv", alpha1=0.1) * (1 + 1e-7)


RAMP = np.add.outer(np.arange(16.0), 2 * np.arange(19.0)) / 50
HOLE = np.ones(RAMP.shape)
HOLE[5:9, 6:11] = 0


@pytest.mark.parametrize("clean", [RAMP, sample_image(RAMP.shape, sigma=0)], ids=["ramp", "blocks"])
@pytest.mark.parametrize(
    "options",
    [
        {"model": "tgv", "alpha1": 0.05},
        {"model": "tgv", "alpha1": 0.7, "fidelity": "l1"},
        {"model": "mtgv", "sigma": 0.04},
        {"model": "tv", "alpha": 0.01, "kernel": BINOMIAL, "boundary": "mirror"},
        {"model": "tgv", "alpha1": 0.01, "kernel": ASYMMETRIC_KERNEL, "boundary": "periodic"},
        {"model": "tgv", "alpha1": 0.05, "data_weight": HOLE},
        {"model": "tgv", "alpha1": 0.05 * HOLE, "alpha0": 0.1},
        {"model": "tv", "alpha": 0.02 * HOLE, "kernel": BINOMIAL, "boundary": "mirror"},
    ],
    ids=["tgv", "l1", "mtgv", "mirror", "tgv-blur", "data-hole", "weight-hole", "weight-hole-blur"],
)
def test_the_polished_gap_is_true_and_closes_soon_after_the_error(clean, options):
    f = ndimage.gaussian_filter(clean, 0.5) + 0.05 * np.random.default_rng(1).standard_normal(clean.shape)
    result, best = restore(f, **options), minimum(f, **options)
    history = result.history
    assert result.status == "converged"
    assert np.all(history["objective"] - history["gap"] <= best * (1 + 1e-7))
    assert result.iterations <= 3 * history["iteration"][history["objective"] <= best * (1 + 1e-4)][0]
