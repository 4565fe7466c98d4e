"""`auto` under an operator: its fast transform, its steps, and its lower bound in float32."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import varexp
from tests.cases import first_minimum, image_of, model_of, solve
from tests.oracle import ASYMMETRIC_KERNEL
from varexp.checks import problems_of, sample_image
from varexp.kernels import fourier, threads
from varexp.operators.convolution import Convolution, ValidConvolution
from varexp.operators.operator import Grid
from varexp.operators.transforms import fourier_filter
from varexp.problems.certificate import lower_bound
from varexp.solvers.auto import precision
from varexp.solvers.auto.nested import nests

BLURRED = ["tv-blur", "tv-blur-map", "tv-blur-data-weight", "tv-mirrored", "tgv-blur", "tv-kl-blur"]


@pytest.mark.parametrize(
    ("shape", "axes"), [((192, 256), 2), ((135, 250), 2), ((3, 120, 100), 2), ((30, 64, 18), 3), ((2, 25, 27, 45), 3)]
)
def test_the_compiled_filter_is_scipy_s_on_any_number_of_threads(shape, axes, monkeypatch):
    rng = np.random.default_rng(0)
    u, multiplier = rng.random(shape, np.float32), np.fft.rfftn(rng.standard_normal(shape[-axes:]), norm="ortho")
    assert fourier.covers(shape, u.dtype, axes)
    monkeypatch.setattr(threads, "_BYTES_PER_THREAD", 1)
    for conjugate in (False, True):
        with threads.using_threads(1):
            one = fourier_filter(u, multiplier, axes, conjugate)
        with threads.using_threads(3):
            assert_array_equal(fourier_filter(u, multiplier, axes, conjugate), one)
        assert_allclose(one, fourier_filter(u.astype(float), multiplier, axes, conjugate), atol=2e-6)


@pytest.mark.parametrize("kernel", [ASYMMETRIC_KERNEL, np.array([[1.0, -0.3], [0.2, 0.5]])])
def test_the_diagonal_bound_is_one(kernel):
    for blur in (ValidConvolution.onto(Grid((5, 6)), kernel), Convolution(kernel, (5, 6), "mirror")):
        impulses = np.eye(blur.grid.size).reshape(-1, *blur.grid.shape)
        matrix = np.array([blur.forward(one).ravel() for one in impulses])
        assert np.linalg.eigvalsh(np.diag(blur.diagonal_bound.ravel()) - matrix @ matrix.T).min() > -1e-6


@pytest.mark.parametrize("case", BLURRED)
def test_a_bound_found_in_float32_is_true_at_every_iteration(case, monkeypatch):
    monkeypatch.setattr(precision, "_LEAST_PIXELS", 1)
    monkeypatch.setattr(lower_bound, "_LEAST_PIXELS_IN_FLOAT32", 1)
    assert nests(problems_of(model_of(case), image_of(case))[0])
    result = solve(case, monitor=lambda u: {}, stop={"name": "relative_gap", "every": 1})
    assert result.status == "converged"
    assert np.all(result.history["objective"] - result.history["gap"] <= first_minimum(case) * (1 + 1e-7))


@pytest.mark.parametrize("case", BLURRED)
def test_a_monitor_changes_no_bit(case):
    assert_array_equal(solve(case, monitor=lambda u: {"mean": u.mean()}).image, solve(case).image)


def test_a_large_blur_reaches_the_minimum_that_float64_proves():
    f = ndimage.convolve(sample_image((180, 192), sigma=0), ASYMMETRIC_KERNEL, mode="wrap")
    f += 0.01 * np.random.default_rng(0).standard_normal(f.shape)
    options = {"alpha": 0.003, "kernel": ASYMMETRIC_KERNEL, "boundary": "periodic"}
    quick, exact = varexp.restore(f, **options), varexp.restore(f, **options, tol=0, max_iter=150)
    assert quick.status == "converged" and quick.iterations < 60
    assert quick.objective - quick.gap <= exact.objective <= quick.objective


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_weak_weight_on_wild_data_does_not_drive_the_steps_up():
    radon, rng = {"name": "radon", "views": 30}, np.random.default_rng(0)
    sinogram = varexp.simulate(sample_image((32, 32), sigma=0), radon)
    sinogram[rng.random(sinogram.shape) < 0.1] = sinogram.max()
    first, last = (varexp.restore(sinogram, operator=radon, alpha=0.003, tol=0, max_iter=n) for n in (1, 200))
    assert last.objective < first.objective
