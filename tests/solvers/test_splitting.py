"""The Douglas–Rachford solvers and their baselines, against CVXPY."""

from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

import varexp
from tests.cases import first_minimum, image_of, last_minimum, model_of, solve
from tests.oracle import ASYMMETRIC_KERNEL, small_image
from varexp.checks import problems_of, sample_image
from varexp.errors import InputError
from varexp.registry import build
from varexp.solvers.linear_step import conjugate_gradients, unit_system

SOLVERS = {
    "tv": ["pdrq", "alg2", "dr"],
    "tv-l1": ["pdr", "pdrq", "admm"],
    "tv-map": ["pdr", "pdrq"],
    "tv-blur": ["pdrq"],
    "tv-l1-blur": ["pdrq"],
    "tgv": ["pdrq", "dr"],
    "tgv-map": ["pdr", "pdrq"],
    "tgv-l1": ["pdr"],
    **{case: ["dr"] for case in ("mtgv", "mtgv-uw", "ctgv")},
}
PAIRS = [(case, solver) for case, solvers in SOLVERS.items() for solver in solvers]


def problem_of(case):
    return model_of(case).with_defaults(image_of(case), None).problem(image_of(case), None)


@pytest.mark.parametrize(("case", "solver"), PAIRS)
def test_default_steps_reach_the_minimum_with_a_true_gap_at_every_iteration(case, solver):
    problem, minimum = problem_of(case), first_minimum(case)
    start = problem.start()
    start = start._replace(x=np.array(start.x), y=np.array(start.y))
    for state in islice(build("solver", solver).iterate(problem, start), 30_000):
        objective, lower = problem.bounds(state)
        assert lower <= minimum * (1 + 1e-7) and minimum <= objective * (1 + 1e-7)
        if objective <= minimum * (1 + 1e-4):
            break
    assert objective == pytest.approx(minimum, rel=1e-4)


@pytest.mark.parametrize("case", ["tv", "mtgv", "mtgv-uw", "dgtv", "dgtgv"])
@pytest.mark.parametrize(
    "fields",
    [
        {"preconditioner": "exact", "relaxation": 1.8},
        {"preconditioner": None, "cg_steps": 6},
        {"preconditioner": "ichol"},
        {"preconditioner": "dct"},
    ],
    ids=["exact", "cg", "ichol", "dct"],
)
def test_each_linear_step_of_dr_reaches_the_minimum(case, fields):
    result = solve(case, solver={"name": "dr", **fields}, max_iter=30_000)
    assert result.status == "converged"
    assert result.objective == pytest.approx(last_minimum(case, result), rel=1e-4)


@pytest.mark.parametrize("solver", ["pdr", "pdrq"])
@pytest.mark.parametrize("preconditioner", ["richardson", "jacobi", "ssor", "exact", "fft", "symmetrised", "split"])
def test_any_feasible_preconditioner_will_do(solver, preconditioner):
    result = solve("tv", solver={"name": solver, "preconditioner": preconditioner}, dtype=np.float32)
    assert (result.status, result.states[0].x.dtype) == ("converged", np.float32)
    assert result.objective == pytest.approx(first_minimum("tv"), rel=1e-4)


@pytest.mark.parametrize(
    ("case", "solver"),
    [("tv", "pdr"), ("tv", "pdrq"), ("tv", "dr"), ("tv-l1", "pdrq"), ("tv-l1", "admm"), ("tv-l1-blur", "pdrq")],
)
def test_a_warm_start_stays_at_the_solution(case, solver):
    problem, (start,) = problem_of(case), solve(case, solver=solver, tol=1e-9, max_iter=30_000).states
    before = start.x.copy(), start.y.copy()
    for state in islice(build("solver", solver).iterate(problem, start), 5):
        assert_allclose(state.x, start.x, atol=1e-4)
    assert np.array_equal(start.x, before[0]) and np.array_equal(start.y, before[1])


def test_conjugate_gradients_take_the_papers_first_step_and_end_at_the_solution():
    rng = np.random.default_rng(0)
    root, b, scales = rng.standard_normal((5, 5)), rng.standard_normal(5), 1 + rng.random(5)
    a = np.eye(5) + root @ root.T

    def after(steps, right_side):
        return conjugate_gradients(lambda x: a @ x, lambda r: scales * r, right_side.copy(), steps=steps)

    direction = scales * b
    assert_allclose(after(1, b), (b @ direction) / (direction @ a @ direction) * direction)
    assert_allclose(after(5, b), np.linalg.solve(a, b))
    assert not after(3, 0 * b).any()


def test_the_wiener_filter_solves_its_normal_equation_and_reports_a_true_gap():
    result, f = solve("tv-blur", solver={"name": "wiener", "noise_to_signal": 0.05}), image_of("tv-blur")
    misfit = ndimage.convolve(result.image, ASYMMETRIC_KERNEL, mode="wrap") - f
    assert_allclose(ndimage.correlate(misfit, ASYMMETRIC_KERNEL, mode="wrap"), 0.05 * (f.mean() - result.image))
    assert result.iterations == 1
    assert result.objective - result.gap <= first_minimum("tv-blur") < result.objective


def test_the_wiener_filter_sharpens_by_default():
    clean = small_image((48, 40), sigma=0)
    f = ndimage.convolve(clean, ASYMMETRIC_KERNEL, mode="wrap") + np.random.default_rng(0).normal(0, 0.003, clean.shape)
    restored = varexp.restore(f, model="tv", kernel=ASYMMETRIC_KERNEL, alpha=0.001, solver="wiener").image
    assert np.linalg.norm(restored - clean) < 0.7 * np.linalg.norm(f - clean)


@pytest.mark.parametrize(
    ("case", "solver", "cause"),
    [
        ("tv", {"name": "dr", "relaxation": 2}, "relaxation must be strictly between 0 and 2"),
        ("tv", {"name": "dr", "t": 0}, "t must be a finite number above 0"),
        ("tv", {"name": "dr", "cg_steps": 0}, "cg_steps must be"),
        ("tv", {"name": "dr", "preconditioner": "sor"}, "needs a symmetric preconditioner"),
        ("tv", {"name": "pdr", "sigma": -1}, "sigma must be"),
        ("tv", {"name": "pdrq", "tau": float("nan")}, "tau must be"),
        ("tv", {"name": "pdrq", "preconditioner": "ichol"}, "needs a feasible preconditioner, and 'ichol' is not"),
        ("tv", {"name": "pdrq", "preconditioner": "jacoby"}, "Did you mean 'jacobi'"),
        ("tv", {"name": "pdrq", "preconditioner": ["jacobi", "ssor"]}, "takes one preconditioner"),
        ("tv", {"name": "alg2", "gamma": 1.5}, r"gamma must be in \[0, 1\]"),
        ("tv", {"name": "admm", "penalty": 0}, "penalty must be"),
        ("tv-l1", "alg2", "can't take the model.*pdr"),
        ("tv-mirrored", "pdrq", "only a periodic blur.*These can.*pdr"),
        ("tv-mirrored", "pdrq", "can't take the model.*cp"),
        ("tv", "wiener", "can't take the model"),
        ("tgv", {"name": "pdrq", "preconditioner": "red_black"}, "preconditioner 'red_black'.*block_red_black"),
        ("tv-blur", {"name": "pdrq", "preconditioner": "ssor"}, "preconditioner 'ssor'.*fft"),
        ("mtgv", {"name": "dr", "preconditioner": "fft"}, "preconditioner 'fft'.*ichol"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(case, solver, cause):
    with pytest.raises(InputError, match=f"(?s){cause}"):
        solve(case, solver=solver)


@pytest.mark.parametrize(
    ("solver", "case", "step"),
    [
        ("admm", "tv", "red_black"),
        ("admm", "tv-blur", "fft"),
        ("admm", "tv-l1-blur", "fft"),
        ("admm", "tv-kl-blur", "fft"),
        ("admm", "tgv-blur", "fft"),
        ("admm", "tv-mirrored", "conjugate_gradients"),
        ("admm", "tgv", "conjugate_gradients"),
        ({"name": "admm", "preconditioner": "fft"}, "tv-blur-colour", "fft"),
        ({"name": "admm", "preconditioner": "richardson"}, "hessian", "richardson"),
        ("pdr", "tgv", "block_red_black"),
        ("pdr", "tv-blur-colour", "fft"),
        ("pdr", "tv-mirrored", "conjugate_gradients"),
        ("pdrq", "tv-blur", "fft"),
        ("dr", "tv", "ichol"),
        ("dr", "tv-blur", "conjugate_gradients"),
    ],
)
def test_the_details_name_the_linear_step_that_ran(solver, case, step):
    assert solve(case, solver=solver, tol=0, max_iter=2).details["linear_step"] == step


@pytest.mark.parametrize("model", ["tv", "tgv", "ictv", "hessian", "wavelet_l1"])
def test_the_fourier_step_is_feasible_with_a_blur_in_k(model):
    (problem,) = problems_of(model, sample_image((5, 6)), kernel=ASYMMETRIC_KERNEL, boundary="periodic")
    system = unit_system(problem, 3.0)
    inverse = build("preconditioner", "fft").inverse(system)
    basis = np.eye(np.prod(system.shape)).reshape(-1, *system.shape)
    m_inverse, t = (np.array([apply(each.copy()).ravel() for each in basis]) for apply in (inverse, system.apply))
    assert np.linalg.eigvalsh(np.linalg.inv(m_inverse) - t).min() > -1e-9
