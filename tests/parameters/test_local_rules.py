import numpy as np
import pytest
from scipy import ndimage

import varexp
from tests.oracle import minimum
from varexp.errors import InputError

# A checkerboard on the left, and nothing on the right.
CLEAN = np.full((36, 48), 0.5)
CLEAN[:, :24] += 0.25 * (-1) ** np.indices((36, 24)).sum(axis=0)
NOISY = CLEAN + 0.1 * np.random.default_rng(0).standard_normal(CLEAN.shape)


def run(name, f=NOISY, **fields):
    return varexp.restore(f, model="tv", parameters={"name": name, **fields}, sigma=0.1, tol=1e-6)


@pytest.mark.parametrize("update", ["averaged", "printed"])
@pytest.mark.parametrize("border", ["truncated", "mirrored"])
@pytest.mark.parametrize(("alpha0", "direction"), [(1e-3, 1), (1.0, -1)])
def test_platv_is_monotone_at_every_pixel(alpha0, direction, border, update):
    fields = {"alpha0": alpha0, "shrink": None, "border": border, "update": update}
    maps = [run("platv", max_outer=steps, **fields).parameters["alpha"] for steps in range(1, 7)]
    result = run("platv", **fields)
    assert np.all(direction * np.diff([np.full_like(NOISY, alpha0), *maps, result.parameters["alpha"]], axis=0) >= 0)
    assert np.all(direction * (result.search["B"] - result.search["H"])[:-1] > 0)
    assert result.status == "converged"


@pytest.mark.parametrize(("name", "fields"), [("latv", {}), ("platv", {"update": "printed"})])
def test_the_first_step_is_the_papers(name, fields):
    def mean(values):
        return ndimage.uniform_filter(values, 5, mode="reflect")

    first = varexp.restore(NOISY, model="tv", alpha=0.02, tol=1e-9).image
    expected = 0.02 * mean((0.01 / np.minimum(mean((first - NOISY) ** 2), 0.01)) ** 0.5)
    result = run(name, alpha0=0.02, window=5, border="mirrored", max_outer=1, inner_tol=1e-8, **fields)
    np.testing.assert_allclose(result.parameters["alpha"], expected, rtol=1e-4)


@pytest.mark.parametrize("name", ["latv", "platv"])
def test_the_floor_limits_a_step(name):
    """So small a weight leaves S below the floor in every window."""
    with pytest.warns(UserWarning, match="too many outer"):
        result = run(name, alpha0=1e-3, floor=0.25, max_outer=1)
    np.testing.assert_allclose(result.parameters["alpha"], 1e-3 * 0.25**-0.5, rtol=1e-5)
    with pytest.raises(InputError, match="floor"):
        run(name, floor=1.0)


@pytest.mark.parametrize("name", ["latv", "platv"])
def test_the_map_is_low_on_detail_and_belongs_to_the_image(name):
    result = run(name)
    alpha = result.parameters["alpha"]
    assert alpha[:, :18].mean() < 0.7 * alpha[:, 30:].mean()
    assert result.objective == pytest.approx(minimum(NOISY, "tv", alpha=alpha), rel=1e-4)


@pytest.mark.parametrize("alpha0", [1e-3, 1.0])
def test_latv_ends_on_the_side_that_keeps_noise(alpha0):
    result = run("latv", alpha0=alpha0, shrink=None)
    assert 0.8 < result.details["discrepancy"] <= 1 + 1e-4


def test_algorithm_1_shrinks_the_start_until_noise_is_left():
    search = run("platv", alpha0=1.0, shrink=0.2).search
    assert search["alpha"][0] == pytest.approx(0.04)
    assert search["H"][0] <= search["B"][0]
    assert np.mean((varexp.restore(NOISY, model="tv", alpha=0.2).image - NOISY) ** 2) > 0.01


def test_platv_follows_a_variance_map():
    noise = varexp.build("noise", "gaussian_map", region=(0, 0, 1, 0.5))
    f = noise.apply(np.tile(np.linspace(0, 1, 36)[:, None], 48), np.random.default_rng(0))
    alpha = varexp.restore(f, model="tv", parameters="platv", noise=noise).parameters["alpha"]
    assert alpha[:, :18].mean() > 1.5 * alpha[:, 30:].mean()


def test_satv_trusts_the_data_more_on_detail_and_stops_at_the_noise_level():
    result = run("satv")
    weight, search = result.parameters["data_weight"], result.search
    assert weight[:, :18].mean() > 2 * weight[:, 30:].mean()
    assert np.all(search["H"][:-1] > search["B"][:-1])
    assert np.mean((result.image - NOISY) ** 2) <= 0.01


def test_satv_names_the_solvers_that_take_a_data_weight():
    with pytest.raises(InputError, match=r"a data weight.*auto"):
        varexp.restore(NOISY, model="tv", parameters="satv", solver="surrogate", sigma=0.1)
