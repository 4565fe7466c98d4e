"""Readings of the papers that are no defaults: Bentbib's norm, and Komander's conjugate gradients from zero."""

import numpy as np
import pytest

import varexp
from varexp.solvers.driver.stopping import spectral_norm


@pytest.mark.parametrize("shape", [(5, 9), (90, 130), (3, 70, 80)])
@pytest.mark.parametrize(
    ("scale", "offset", "dtype"), [(1, 0, "float64"), (1e-25, 3e-25, "float32"), (0, 0, "float64")]
)
def test_spectral_norm_is_the_largest_singular_value(shape, scale, offset, dtype):
    image = (scale * np.random.default_rng(1).standard_normal(shape) + offset).astype(dtype)
    exact = np.linalg.norm(image.astype(float).reshape(-1, shape[-1]), 2)
    assert spectral_norm(image) == pytest.approx(exact, rel=1e-3, abs=0)


def test_the_change_can_be_measured_in_the_spectral_norm():
    f = np.random.default_rng(0).random((20, 30))

    def after(count, **stop):
        rule = varexp.build("stop", "change", tol=0, max_iter=count, every=1, **stop)
        return varexp.restore(f, model="tv", alpha=0.2, solver="pdhg", stop=rule)

    previous, last = after(4).image, after(5, norm="spectral")
    change = np.linalg.norm(last.image - previous, 2) / np.linalg.norm(previous, 2)
    assert last.history["error"][-1] == pytest.approx(change)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_conjugate_gradients_from_zero_stall():
    f = np.random.default_rng(0).random((20, 30))

    def relative_gap(start):
        solver = {"name": "dr", "preconditioner": None, "cg_steps": 3, "cg_start": start}
        result = varexp.restore(f, model="tv", alpha=0.2, solver=solver, tol=0, max_iter=400)
        return result.gap / result.objective

    assert relative_gap("last") < 1e-3 and relative_gap("zero") > 1e-2
