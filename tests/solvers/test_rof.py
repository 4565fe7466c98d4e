"""CGTV and its three baselines."""

from itertools import islice

import numpy as np
import pytest

import varexp
from tests.oracle import minimum, small_image
from varexp.errors import InputError
from varexp.imaging.files import read_image
from varexp.registry import build

F = small_image((20, 25))
BASELINES = ["chambolle", "split_bregman", "pdhg"]
PRINTED = {"name": "cgtv", "vertex": "printed"}


def iterates(solver, f, alpha):
    problem = build("model", "tv", alpha=alpha).problem(f, None)
    start = problem.start()
    return problem, build("solver", solver).iterate(problem, start._replace(x=start.x.copy(), y=start.y.copy()))


@pytest.mark.parametrize("alpha", [0.02, 0.1, 1.0])
@pytest.mark.parametrize("solver", BASELINES)
def test_baselines_reach_the_minimum_with_true_gaps(solver, alpha):
    best = minimum(F, "tv", alpha=alpha)
    result = varexp.restore(F, alpha=alpha, solver=solver, max_iter=30_000)
    assert result.status == "converged"
    assert result.objective == pytest.approx(best, rel=1e-4)
    assert np.all(result.history["objective"] - result.history["gap"] <= best * (1 + 1e-7))


@pytest.mark.parametrize("solver", [*BASELINES, "cgtv"])
def test_a_map_with_zeros_in_colour(solver):
    f, alpha = small_image((2, 9, 11)), 0.1 * (np.arange(99).reshape(9, 11) % 4 > 0)
    result = varexp.restore(f, alpha=alpha, solver=solver, channel_axis=0, tol=1e-3)
    assert result.objective == pytest.approx(minimum(f, "tv", alpha=alpha), rel=1e-3)


@pytest.mark.parametrize("solver", [*BASELINES, "cgtv", PRINTED])
def test_flat_images_and_float32(solver):
    flat = np.full((5, 7), 0.25, np.float32)
    result = varexp.restore(flat, alpha=0.1, solver=solver)
    assert result.status == "converged"
    assert result.image.dtype == np.float32
    np.testing.assert_allclose(result.image, flat, rtol=1e-6)


@pytest.mark.parametrize("solver", [*BASELINES, "cgtv"])
def test_other_models_are_refused(solver):
    for model in ({"model": "tgv"}, {"model": "tv", "fidelity": "l1"}, {"model": "tv", "kernel": np.ones((3, 3)) / 9}):
        with pytest.raises(InputError, match="These can"):
            varexp.restore(F, solver=solver, **model)


def test_exact_cgtv_has_the_rate_of_frank_wolfe():
    alpha, best = 0.1, minimum(F, "tv", alpha=0.1)
    problem, states = iterates("cgtv", F, alpha)
    errors = np.array([best - problem.lower_bound(state) for state in islice(states, 4000)])
    assert np.all(np.diff(errors) <= 1e-12)
    assert np.all(errors >= -1e-7 * best)
    # The theorem's constant is 2·‖∇‖²·diameter². What counts is that k·error stays bounded.
    scaled = errors * np.arange(1, 4001)
    assert scaled.max() <= 2 * 8 * 4 * alpha**2 * F.size
    assert scaled[-1] <= 1.5 * scaled[399]
    assert errors[-1] <= 1e-3 * best


def test_printed_cgtv_stalls_above_the_minimum():
    best = minimum(F, "tv", alpha=0.1)
    result = varexp.restore(F, alpha=0.1, solver=PRINTED)
    assert result.status == "stalled"
    assert result.objective - result.gap <= best < result.objective / 1.02


def test_printed_cgtv_is_algorithm_2_in_the_papers_units():
    f, weight = 255 * F, 0.04
    problem, states = iterates(PRINTED | {"negative_steps": True}, F, 1 / (255 * weight))
    omega, u = np.zeros((2, *f.shape)), f
    for state in islice(states, 12):
        g = -2 / weight * problem.forward(u[None])
        vertex = -np.sqrt(2 * f.size) * g / np.linalg.norm(g)
        direction = vertex / np.maximum(1, np.hypot(*vertex)) - omega
        omega += (
            min(1, -(weight**2) * np.vdot(g, direction) / (2 * np.sum(problem.adjoint(direction) ** 2))) * direction
        )
        u = f - problem.adjoint(omega)[0] / weight
        np.testing.assert_allclose(255 * state.x[0], u, atol=1e-8)


def test_negative_steps_leave_the_feasible_set_but_the_gap_stays_true():
    problem, states = iterates(PRINTED | {"negative_steps": True}, F, 1e-4)
    best = minimum(F, "tv", alpha=1e-4)
    lengths = []
    for state in islice(states, 10):
        lengths.append(np.hypot(*state.y).max())
        assert problem.lower_bound(state) <= best * (1 + 1e-5)
    assert max(lengths) > 1.01e-4


def test_algorithm_1_stops_at_twice_the_gap():
    result = varexp.restore(F, alpha=0.1, solver={"name": "cgtv", "eta_tol": 0.1}, tol=0)
    assert result.status == "converged"
    assert 0.04 < result.gap < 0.05


def test_the_published_pdhg_counts_are_those_of_the_spectral_norm(shared_data):
    from scipy.sparse.linalg import svds

    clean = read_image(shared_data / "classic" / "man512_pirate.tif")
    f = clean + clean.std() * 10 ** (-3 / 20) * np.random.default_rng(0).standard_normal(clean.shape)
    images = [state.x[0] for state in islice(iterates("pdhg", f, 1 / (255 * 0.04))[1], 43)]

    def spectral(u):
        return svds(u, 1, tol=1e-2, v0=np.ones(512), return_singular_vectors=False)[0]

    early, late = images[34] - images[33], images[42] - images[41]  # 10% either side of the published 39.
    assert spectral(late) < 1e-5 * spectral(images[-1]) < spectral(early)
    assert np.linalg.norm(late) > 3e-5 * np.linalg.norm(images[-1])
