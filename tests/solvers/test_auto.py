"""What `auto` adds to the fused kernels: its steps, and its metric for deblurring."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.cases import image_of, model_of
from tests.oracle import ASYMMETRIC_KERNEL
from varexp import restore
from varexp.checks import problems_of, sample_image
from varexp.operators.convolution import fourier_filter, periodic_laplacian
from varexp.solvers.auto import Auto
from varexp.solvers.paces import schedule_for


def step_arrays(problem, k):
    """τ for each component of x, σ for each of y, and ρ."""
    steps = schedule_for(problem, warm=False)(np.array(k))
    start = problem.start()
    tau = {1: [steps.tau_u], 2: [steps.tau_v] * 2, 3: [steps.tau_u] + [steps.tau_v] * 2}[len(start.x)]
    sigma = [steps.sigma_p] * 2 * (len(start.x) != 2) + [steps.sigma_q] * 3 * (len(start.x) > 1) + [steps.sigma_r]
    return np.reshape(tau, (-1, 1, 1)), np.reshape(sigma[: len(start.y)], (-1, 1, 1)), steps.relaxation


@pytest.mark.parametrize("case", ["tv", "tv-l1-blur", "tv-mirrored", "tgv", "tgv-l1", "tgv-l1-blur", "mtgv", "dgtv"])
@pytest.mark.parametrize("k", [0, 30, 10_000])
def test_the_steps_meet_the_condition_for_convergence(case, k):
    problem = problems_of(model_of(case), image_of(case))[0]
    tau, sigma, relaxation = step_arrays(problem, k)
    x = np.random.default_rng(0).standard_normal(problem.start().x.shape)
    for _ in range(200):
        x = tau**0.5 * problem.adjoint(sigma * problem.forward(tau**0.5 * x / np.linalg.norm(x)))
    assert 0.5 < np.linalg.norm(x) <= 1
    assert 1 < relaxation < 2


@pytest.mark.parametrize("model", ["tv", "tgv"])
@pytest.mark.parametrize("kernel", [None, ASYMMETRIC_KERNEL])
@pytest.mark.parametrize("shape", [(9, 11), (3, 4), (1, 8), (8, 1)])
def test_the_iterates_are_those_of_the_readable_form(model, kernel, shape):
    kernel = None if kernel is None else kernel[: shape[0], : shape[1]]
    problem = problems_of(model, sample_image(shape), kernel=kernel)[0].with_implicit_blur()
    x, y, _ = problem.start()
    for k in range(20):
        tau, sigma, relaxation = step_arrays(problem, k)
        x_new = x - tau * problem.adjoint(y)
        if kernel is None:
            x_new = problem.prox_f(x_new, tau[0].item())
        else:
            power, pulled_back = problem.normal_equation
            descent = x_new[0] - x[0] + tau[0] * (pulled_back - fourier_filter(x[0], power))
            x_new[0] = x[0] + fourier_filter(descent, 1 / (tau[0] * power + periodic_laplacian(shape) / 8))
        y_new = problem.prox_g_star(y + sigma * problem.forward(2 * x_new - x), 1.0)
        x, y = x + relaxation * (x_new - x), y + relaxation * (y_new - y)
    stepper = Auto().stepper(problem, None)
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
@pytest.mark.parametrize(("rule", "tol"), [("relative_gap", 1e-4), ("energy_error", 1e-3)])
def test_needs_fewer_iterations_than_the_papers_steps(sigma, weight, model, name, papers_tau, rule, tol, request):
    if (model, sigma, weight, rule) == ("tgv", 0.01, 3, "energy_error"):
        request.applymarker(
            pytest.mark.xfail(reason="on this nearly clean ramp, auto's steps are too long", strict=True)
        )
    f, options = sample_image((48, 60), sigma, seed=5), {"model": model, name: weight * sigma}
    stop = {"name": rule, "tol": tol} | ({"every": 10} if rule == "relative_gap" else {"reference_max_iter": 5000})
    ours, theirs = (restore(f, **options, solver=s, stop=stop) for s in ("auto", {"name": "cp", "tau": papers_tau}))
    assert ours.status == "converged"
    assert ours.iterations < theirs.iterations
