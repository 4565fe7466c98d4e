"""The fused kernels are a faster way to the readable form's iterates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varexp
from tests.cases import CASES, image_of, model_of, solve
from varexp.checks import problems_of, sample_image
from varexp.kernels import threads
from varexp.kernels.image import sweep
from varexp.solvers.cp import ChambollePock
from varexp.solvers.driver.stepper import start_stepper
from varexp.solvers.fused.coverage import fused_stepper
from varexp.solvers.fused.engine import Fused
from varexp.solvers.fused.steps import Schedule, Steps

MODELS = [
    {"model": "tv", "alpha": 0.1},
    {"model": "tv", "alpha": 0.7, "fidelity": "l1"},
    {"model": "tgv", "alpha1": 0.1},
    {"model": "tgv", "alpha1": 0.7, "fidelity": "l1"},
    {"model": "mtgv", "sigma": 0.05},
    {"model": "dgtv", "sigma": 0.05, "c": 0.8},
    {"model": "dgtgv", "sigma": 0.05},
]


def assert_same(fused, readable, tolerance):
    assert_allclose(fused.image, readable.image, atol=tolerance)
    for ours, theirs in zip(fused.states, readable.states, strict=True):
        assert_allclose(ours.x, theirs.x, atol=tolerance)
        assert_allclose(ours.y, theirs.y, atol=100 * tolerance)
    assert fused.objective == pytest.approx(readable.objective, abs=100 * tolerance)
    assert fused.gap == pytest.approx(readable.gap, abs=1000 * tolerance)


GENERAL = ["mtgv-uw", "ctgv", "ctgv-uw", "hessian", "ictv", "wavelet_l1", "nuclear_tv-colour"]
"""The cases without kernels. For any other, the comparison below would be empty if the kernels didn't run."""


@pytest.mark.parametrize("case", CASES)
def test_the_kernels_take_every_case_but_those_listed(case):
    for stage, problem in enumerate(problems_of(model_of(case), image_of(case))):
        stepper = fused_stepper(problem.implicit, None, Schedule(Steps(*[0.1] * 6)))
        assert (stepper is None) == (case in GENERAL or (case, stage) == ("dgtgv-colour", 0))


@pytest.mark.parametrize(("backend", "fused"), [("fused", True), ("compiled", False), ("numpy", False)])
def test_only_the_fused_backend_runs_the_kernels(backend, fused):
    (problem,) = problems_of(model_of("tgv"), image_of("tgv"))
    assert isinstance(start_stepper(ChambollePock(backend=backend), problem, None), Fused) == fused


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-12), (np.float32, 2e-5)])
def test_all_backends_make_the_same_iterates(case, dtype, tolerance):
    fused, compiled, readable = (
        solve(case, dtype, solver=ChambollePock(relaxation=1.6, backend=backend), tol=0, max_iter=25)
        for backend in ("fused", "compiled", "numpy")
    )
    assert_same(fused, readable, tolerance)
    assert_same(compiled, readable, tolerance)


@pytest.mark.parametrize("shape", [(1, 1), (1, 23), (23, 1), (2, 2), (3, 7), (5, 8), (4, 16), (7, 67)])
@pytest.mark.parametrize("model", MODELS)
def test_thin_and_odd_images(shape, model):
    fused, readable = (
        varexp.restore(sample_image(shape), **model, solver=ChambollePock(backend=backend), tol=0, max_iter=25)
        for backend in ("fused", "numpy")
    )
    assert_same(fused, readable, 1e-12)


@pytest.mark.parametrize("model", [*MODELS, {"model": "tgv", "alpha1": 0.02, "kernel": np.ones((3, 2)) / 6}])
@pytest.mark.parametrize("shape", [(101, 37), (3, 70, 19)])
def test_the_number_of_threads_changes_no_bit(model, shape, monkeypatch):
    monkeypatch.setattr(threads, "_BYTES_PER_THREAD", 1)  # Let a small image have many bands.
    monkeypatch.setattr(sweep, "_MIN_BAND_ROWS", 16)
    f, colour = sample_image(shape).astype(np.float32), 0 if len(shape) == 3 else None
    one, *many = (varexp.restore(f, **model, channel_axis=colour, max_iter=90, threads=count) for count in (1, 2, 5))
    for result in many:
        assert_array_equal(result.image, one.image)
        assert (result.objective, result.gap, result.iterations) == (one.objective, one.gap, one.iterations)


def test_small_images_use_one_thread():
    with threads.using_threads(8):
        assert threads.bands(64, work=8 * 64 * 64 * 20) == [(0, 64)]
        assert len(threads.bands(4096, work=4096 * 4096 * 20)) == 8


@pytest.mark.parametrize("count", [0, -1, 1.5, "many"])
def test_a_bad_thread_count_is_refused(count):
    with pytest.raises(ValueError, match="whole number of at least 1"):
        varexp.set_threads(count)
