from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varexp
from varexp import State, restore
from varexp.checks import check_gap, check_minimum, sample_image
from varexp.models.tv import TV
from varexp.parameters.rule import Rule
from varexp.solvers.cp import ChambollePock

F = sample_image()


def test_names_mappings_and_instances_are_the_same():
    by_name = restore(F, model="TV", alpha=0.1, solver={"name": "cp", "tau": 0.05})
    assert_array_equal(by_name.image, restore(F, model=TV(alpha=0.1), solver=ChambollePock(tau=0.05)).image)
    assert by_name.parameters == {"alpha": 0.1}


def test_weights_that_are_not_given_follow_the_noise():
    assert restore(F, model="tgv", sigma=0.2).parameters == pytest.approx({"alpha1": 0.15, "alpha0": 0.3})
    assert restore(F, model="mtgv").parameters == {"alpha": 2, "sigma": varexp.estimate_noise(F)}
    assert restore(F, model="tv", lambda255=0.05).parameters["alpha"] == pytest.approx(1 / 12.75)


def test_impulse_noise_means_l1_tv():
    noise = varexp.build("noise", "salt_and_pepper")
    clean = sample_image(sigma=0)
    f = noise.apply(clean, np.random.default_rng(0))
    assert np.abs(restore(f, noise=noise).image - clean).mean() < 0.3 * np.abs(f - clean).mean()


@pytest.mark.parametrize("model", ["tv", "tgv", "mtgv", "dgtgv"])
@pytest.mark.parametrize(("scale", "offset"), [(4096.0, 1000.0), (2.0**-20, 0.0)])
def test_data_in_other_units_take_the_same_path(model, scale, offset):
    plain, scaled = restore(F, model=model, sigma=0.1), restore(scale * F + offset, model=model, sigma=0.1 * scale)
    assert scaled.iterations == plain.iterations
    assert_allclose((scaled.image - offset) / scale, plain.image, atol=1e-9)


def test_the_input_is_not_changed_and_the_output_is_its_own():
    f, alpha = F.copy(), np.full(F.shape, 0.1)
    image = restore(f, alpha=alpha, max_iter=0).image
    assert image.flags.writeable and image.flags.c_contiguous and not np.shares_memory(image, f)
    restore(f, alpha=alpha)
    assert_array_equal(f, F)
    assert_array_equal(alpha, 0.1)


def test_the_channel_axis_can_be_anywhere():
    f = sample_image((3, 8, 9))
    first, last = restore(f, alpha=0.1, channel_axis=0), restore(np.moveaxis(f, 0, -1), alpha=0.1, channel_axis=-1)
    assert_array_equal(np.moveaxis(first.image, 0, -1), last.image)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "mtvg"}, "Did you mean 'mtgv'"),
        ({"model": "tv", "alpah": 1}, "Did you mean 'alpha'"),
        ({"alpha": -1}, "alpha must be a finite number of at least 0"),
        ({"alpha": np.nan}, "alpha must be a finite number"),
        ({"alpha": "big"}, "must be a number"),
        ({"alpha": -np.ones(F.shape)}, "none of them negative"),
        ({"alpha": np.ones((3, 3))}, r"has the shape \(3, 3\)"),
        ({"model": "mtgv", "alpha": np.ones(F.shape)}, "must be a number"),
        ({"fidelity": "l3"}, "l1, l2"),
        ({"model": "ctv", "gradient": np.zeros((2, 3))}, "gradient must have the shape"),
        ({"model": "tgv", "solver": "chambolle"}, "it needs the regulariser.*These can: admm, auto, condat_vu, cp"),
        ({"model": "tv", "stop": "cw_gap"}, "can't take the model 'tv'"),
        ({"model": "tv", "solver": {"name": "cp", "relaxation": 2}}, "strictly between 0 and 2"),
        ({"model": "tv", "solver": {"name": "cp", "tau": 1, "sigma": 1}}, "Lower sigma"),
        ({"kernel": np.array([[1.0, -1.0]])}, "sum"),
        ({"kernel": np.ones((40, 40))}, "larger"),
        ({"model": "tv", "tol": -1}, "tol must be"),
        ({"sigma": -0.1}, "sigma"),
        ({"sigma": 0.1, "noise": "gaussian"}, "not both"),
    ],
)
def test_mistakes_name_their_cause(options, message):
    with pytest.raises(ValueError, match=message):
        restore(F, **options)


@pytest.mark.parametrize("f", [np.full((4, 4), np.nan), np.full((4, 4), np.inf), np.empty((0, 4))])
def test_nan_infinite_and_empty_images_are_refused(f):
    with pytest.raises(ValueError, match=r"NaN|infinite|empty"):
        restore(f, alpha=0.1)


def test_only_the_oracle_sees_the_clean_image():
    @dataclass(frozen=True)
    class Peeking(Rule):
        def choose(self, task, solve):
            assert task.clean is None
            return solve(task.model)

    assert restore(F, alpha=0.1, parameters=Peeking(), clean=F).status == "converged"


def test_the_public_checks_catch_a_wrong_solver():
    @dataclass(frozen=True)
    class Idle:
        def iterate(self, problem, start):
            while True:
                yield State(start.x, start.y, "stalled")

    check_minimum("cp", model="tgv")
    check_gap(Idle())
    with pytest.raises(AssertionError, match="objective is off"):
        check_minimum(Idle())
    with pytest.raises(AssertionError, match="objective − gap reaches"):
        check_gap("cp", minimum=0.1)
