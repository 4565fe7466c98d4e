"""`fista`, `condat_vu`, and what a user's own proximal-gradient solver is written with."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varexp
from tests.cases import CASES, SHAPE, first_minimum, image_of, solve
from tests.inverse.test_free_border import assert_true_gap, valid_matrix
from tests.oracle import ASYMMETRIC_KERNEL, minimum, wavelet_details
from varexp.checks import problems_of, sample_image
from varexp.terms import Absolute, Penalised

F = sample_image()
BLUR = {"kernel": ASYMMETRIC_KERNEL, "boundary": "periodic"}


@pytest.mark.parametrize("case", ["tv", "tv-huber", "tv-blur-data-weight", "tv-blur-colour"])
def test_the_gradient_is_that_of_the_data_term(case):
    (problem,) = problems_of(**{**CASES[case], "alpha": 0.0}, f=image_of(case))
    u, direction = np.random.default_rng(0).random((2, *problem.start().x.shape))
    slope = (problem.objective(u + 1e-6 * direction) - problem.objective(u - 1e-6 * direction)) / 2e-6
    assert np.vdot(problem.data_gradient(u[0]), direction) == pytest.approx(slope, rel=1e-6)
    change = problem.data_gradient(u[0] + 0.01 * direction[0]) - problem.data_gradient(u[0])
    assert np.linalg.norm(change) <= problem.data_lipschitz * np.linalg.norm(0.01 * direction) * (1 + 1e-9)


@pytest.mark.parametrize(("model", "weight"), [("tv", "alpha"), ("tgv", "alpha1"), ("wavelet_l1", "alpha")])
def test_the_proximal_map_denoises(model, weight):
    (problem,) = problems_of(model, **{weight: 0.2}, **BLUR, bounds=(0.3, None))
    best = varexp.restore(F, model=model, **{weight: 0.1}, bounds=(0.3, None), tol=1e-8)
    assert_allclose(problem.prox_regulariser(F, 0.5, iterations=1500), best.image, atol=2e-3)


def test_fista_is_beck_and_teboulles_iteration():
    w = wavelet_details(SHAPE, "db2", 2)
    (problem,) = problems_of("wavelet_l1", alpha=0.05, wavelet="db2", levels=2, **BLUR)
    blur, u, y, t = problem.operator, F, F, 1.0
    for found in islice(varexp.build("solver", "fista").iterate(problem, problem.start()), 6):
        z = y - blur.adjoint(blur.forward(y) - F)
        new, t_new = z - (w.T @ np.clip(w @ z.ravel(), -0.05, 0.05)).reshape(SHAPE), (1 + (1 + 4 * t * t) ** 0.5) / 2
        u, y, t = new, new + (t - 1) / t_new * (new - u), t_new
        assert_allclose(found, u, atol=1e-12)


def test_restarts_pay_on_a_strongly_convex_problem():
    options = {"model": "wavelet_l1", "alpha": 0.01, "levels": 1, "tol": 0, "max_iter": 60, **BLUR}
    plain, restarted = (varexp.restore(F, solver={"name": "fista", "restart": on}, **options) for on in (False, True))
    assert restarted.objective < plain.objective


@pytest.mark.parametrize("solver", ["fista", "condat_vu"])
def test_under_a_free_border(solver):
    f, (matrix, whole) = sample_image((9, 12)), valid_matrix(ASYMMETRIC_KERNEL, (9, 12))
    result = varexp.restore(f, alpha=0.02, kernel=ASYMMETRIC_KERNEL, boundary="free", solver=solver)
    assert_true_gap(result, minimum(f, "tv", alpha=0.02, matrix=matrix, shape=whole))
    assert result.image.shape == f.shape


@dataclass(frozen=True)
class Sparse(Penalised):
    alpha: float = 0.3

    def regulariser(self, u):
        return [Absolute(self.alpha).of(u)]


@pytest.mark.parametrize("solver", ["fista", "condat_vu"])
def test_a_regulariser_of_the_image_itself(solver):
    model = Sparse(kernel=ASYMMETRIC_KERNEL, boundary="mirror")
    assert_true_gap(varexp.restore(F, model=model, solver=solver), varexp.restore(F, model=model, tol=1e-7).objective)


def test_condat_vu_declines_steps_that_are_too_long():
    with pytest.raises(varexp.InputError, match="L/2, and here ‖K‖² is 8 and L is 1"):
        varexp.restore(F, alpha=0.1, solver={"name": "condat_vu", "tau": 1.0, "sigma": 0.1})


@dataclass(frozen=True)
class Ista:
    def iterate(self, problem, start):
        u, step = start.x[0], 1 / problem.data_lipschitz
        while True:
            yield (u := problem.prox_regulariser(u - step * problem.data_gradient(u), step))


@dataclass(frozen=True)
class ImagesOfCp:
    def iterate(self, problem, start):
        return (state.x[0] for state in varexp.build("solver", "cp").iterate(problem, start))


@dataclass(frozen=True)
class Idle:
    def iterate(self, problem, start):
        while True:
            yield problem.f


@pytest.mark.parametrize(
    ("solver", "case"), [(Ista(), "tv-blur"), (ImagesOfCp(), "tv-l1"), (ImagesOfCp(), "tgv"), (ImagesOfCp(), "ctv")]
)
def test_images_alone_get_a_true_gap(solver, case):
    assert_true_gap(solve(case, solver=solver, max_iter=30_000), first_minimum(case))


def test_a_solver_that_stands_still_has_not_converged():
    result = solve("tv", solver=Idle(), max_iter=100)
    assert result.status == "max_iter"
    assert result.gap == pytest.approx(result.objective - first_minimum("tv"), rel=1e-4)


def test_mistakes_name_their_cause():
    with pytest.raises(varexp.InputError, match="Lipschitz gradient"):
        solve("tv-l1", solver=Ista())
    with pytest.raises(varexp.InputError, match=r"shape of start.x\[0\], \(16, 19\)"):
        varexp.restore(F, alpha=0.1, kernel=ASYMMETRIC_KERNEL, boundary="free", solver=Idle())
