"""Both SURE rules, and the pieces of the blend."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import varexp
from tests.oracle import minimum, small_image
from varexp.errors import InputError
from varexp.imaging.estimation.tiles import tiles
from varexp.imaging.metrics import psnr
from varexp.imaging.noise import Gaussian, RandomImpulse, SaltAndPepper
from varexp.operators.operator import Grid
from varexp.parameters.blind.blending import block_sums, enlarge
from varexp.parameters.blind.descent import excerpt
from varexp.parameters.rule import Task

CLEAN = data.camera()[96:224, 170:314] / 255
RULES = ["sure", "sure_local"]


def noisy(clean, sigma=0.08):
    return clean + sigma * np.random.default_rng(0).standard_normal(clean.shape)


F = noisy(CLEAN)


@pytest.fixture(scope="module")
def blind():
    return varexp.restore(F)


@pytest.mark.parametrize("model", ["tv", "tgv"])
def test_sure_finds_the_oracles_weight_and_its_error(model):
    sure = varexp.restore(F, model=model, parameters="sure", sigma=0.08, tol=1e-3)
    best = varexp.restore(F, model=model, parameters="oracle", sigma=0.08, tol=1e-3, clean=CLEAN)
    assert psnr(sure.image, CLEAN) > psnr(best.image, CLEAN) - 0.1
    assert sure.details["risk"] == pytest.approx(np.mean((sure.image - CLEAN) ** 2), rel=0.15)


def test_sure_returns_a_minimiser():
    f = small_image((20, 25))
    result = varexp.restore(f, model="tv", parameters="sure", sigma=0.1)
    assert result.objective == pytest.approx(minimum(f, "tv", alpha=result.parameters["alpha"]), rel=1e-4)


def test_the_blend_beats_the_best_single_weight(blind):
    best = varexp.restore(F, model="tv", parameters="oracle", clean=CLEAN, tol=1e-3)
    assert psnr(blind.image, CLEAN) > psnr(best.image, CLEAN) + 0.15
    assert blind.parameters["sigma"] == pytest.approx(0.08, rel=0.1)
    assert blind.search["share"].sum() == pytest.approx(1, rel=1e-5)


def test_the_weight_is_low_on_texture():
    clean = np.hstack([np.full((96, 64), 0.5), data.grass()[:96, :64] / 255])
    weights = varexp.restore(noisy(clean), sigma=0.08).parameters["alpha1"]
    assert weights.shape == clean.shape
    assert weights[:, :48].mean() > 2 * weights[:, 80:].mean()


def test_a_named_model_is_the_only_one(blind):
    assert set(blind.search["order"]) == {1, 2}
    for model, order in (("tv", 1), ("tgv", 2)):
        assert set(varexp.restore(F[:30, :30], model=model, parameters="sure_local").search["order"]) == {order}
    mixed = varexp.restore(F, model="tgv", parameters={"name": "sure_local", "mixed": True})
    np.testing.assert_array_equal(mixed.image, blind.image)


def test_objective_and_gap_are_those_of_the_best_candidate():
    f = small_image((20, 25))
    result = varexp.restore(f, model="tv", parameters="sure_local", sigma=0.1)
    best = minimum(f, "tv", alpha=result.details["best_weight"])
    assert result.objective - result.gap <= best <= result.objective < 1.05 * best


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("scale", "offset"), [(255, 0), (1e-9, 0), (3, 1e4), (-1, 1)])
def test_scale_and_offset(rule, scale, offset):
    f, options = F[:64, :70], {"parameters": rule, "model": "tv" if rule == "sure" else None}
    plain, moved = varexp.restore(f, **options), varexp.restore(scale * f + offset, **options)
    np.testing.assert_allclose((moved.image - offset) / scale, plain.image, atol=1e-5)
    assert moved.objective == pytest.approx(scale**2 * plain.objective, rel=1e-4)


def test_the_result_is_deterministic_on_any_number_of_threads(blind):
    np.testing.assert_array_equal(varexp.restore(F, threads=2).image, blind.image)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("f", "sigma"), [(np.full((9, 8), 0.3), None), (np.full((9, 8), 0.3), 0.1), (F, 0), (F[:1, :1], None)]
)
def test_without_noise_the_image_comes_back(rule, f, sigma):
    result = varexp.restore(f, parameters=rule, sigma=sigma)
    np.testing.assert_array_equal(result.image, f)
    assert not np.shares_memory(result.image, f)
    assert (result.objective, result.gap, result.status) == (0, 0, "converged")


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("shape", [(1, 2), (2, 2), (1, 40), (40, 1), (3, 5), (1, 6, 7), (4, 1, 9)])
def test_tiny_images(rule, shape):
    f = noisy(np.full(shape, 0.5)).astype(np.float32)
    result = varexp.restore(f, parameters=rule, sigma=0.08, channel_axis=0 if f.ndim == 3 else None, max_iter=300)
    assert (result.image.shape, result.image.dtype) == (shape, np.float32)
    assert result.image.std() < f.std()
    assert np.isfinite(result.objective + result.gap)


def test_faint_noise_on_a_wide_range():
    clean = np.kron([[0.0, 1.0], [1.0, 0.0]], np.ones((32, 32)))
    f = noisy(clean, 1e-8)
    assert np.std(varexp.restore(f, sigma=1e-8).image - clean) < 0.5e-8


def test_colour_beats_channel_by_channel():
    clean = data.astronaut()[60:156, 170:280] / 255
    f = noisy(clean)
    separate = np.dstack([varexp.restore(f[..., channel], sigma=0.08).image for channel in range(3)])
    coupled = varexp.restore(f, sigma=0.08, channel_axis=-1)
    assert psnr(coupled.image, clean) > psnr(separate, clean) + 1
    assert coupled.parameters["alpha1"].shape == f.shape[:2]


def test_tiles_leave_no_seam(blind):
    tiled = varexp.restore(F, parameters={"name": "sure_local", "tile": 72})
    assert tiled.details["tiles"] == 4
    assert psnr(tiled.image, CLEAN) > psnr(blind.image, CLEAN) - 0.1
    assert np.abs(tiled.image - blind.image)[:, 70:74].mean() < 0.1 * 0.08


@pytest.mark.parametrize("shape", [(1, 1), (64, 65), (3, 200, 131), (1000, 5)])
def test_the_tiles_shares_add_up_to_one(shape):
    total = np.zeros(shape)
    for tile in tiles(shape, 64):
        assert tile.fade().min() >= 0
        tile.of(total)[...] += tile.fade()
    np.testing.assert_allclose(total, 1, rtol=1e-6)


def test_blocks_and_back():
    ramp = np.add.outer(np.arange(12.0), 2 * np.arange(16.0))
    np.testing.assert_allclose(enlarge(block_sums(ramp) / 16, ramp.shape)[2:-2, 2:-2], ramp[2:-2, 2:-2])
    assert block_sums(np.ones((5, 10))).tolist() == [[16, 16, 8], [4, 4, 2]]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "tv", "fidelity": "l1"}, "L1 fidelity"),
        ({"model": "tv", "kernel": np.ones((3, 3)) / 9}, "blur"),
        ({"model": "ctv"}, "These can"),
        ({"model": "tv", "noise": "salt_and_pepper"}, "Gaussian noise"),
        ({"model": "tv", "noise": "gaussian_map"}, "Gaussian noise"),
    ],
)
def test_what_sure_cannot_do_is_refused(rule, options, message):
    with pytest.raises(InputError, match=message):
        varexp.restore(F, parameters=rule, **options)


@pytest.mark.parametrize(
    "fields", [{"tv_weights": []}, {"tgv_weights": [-1]}, {"tile": 8}, {"window": 0}, {"seed": -1}]
)
def test_bad_fields(fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        varexp.restore(F, parameters={"name": "sure_local", **fields})


def lead(f, clean, other, **options):
    """By how many decibels a restoration beats the one with the `other` options."""
    ours, theirs = varexp.restore(f, **options), varexp.restore(f, **options | other)
    return psnr(ours.image, clean) - psnr(theirs.image, clean)


SMALL = CLEAN[:56, :64]


@pytest.mark.parametrize(
    "options", [{"model": "huber_tv"}, {"model": "hessian"}, {"model": "tv", "bounds": (0.1, 0.8)}], ids=str
)
def test_sure_takes_any_penalised_model(options):
    oracle = {"parameters": "oracle", "clean": SMALL}
    assert lead(noisy(SMALL), SMALL, oracle, parameters="sure", sigma=0.08, tol=1e-3, **options) > -0.2


@pytest.mark.parametrize("noise", [None, "poisson"])
def test_sure_takes_counts(noise):
    f = np.random.default_rng(0).poisson(30 * SMALL) / 30
    oracle = {"parameters": "oracle", "clean": SMALL}
    assert lead(f, SMALL, oracle, parameters="sure", model="tv", fidelity="kl", noise=noise, tol=1e-3) > -0.3


def test_signals_and_volumes_need_nothing():
    t = np.linspace(0, 1, 600)
    for clean in (np.floor(4 * t) % 2, np.sin(9 * t)):
        result = varexp.restore(noisy(clean), tol=1e-3)
        assert psnr(result.image, clean) > psnr(noisy(clean), clean) + 10
    assert result.details["best_model"] == "tgv"
    ball = (np.sum((np.indices((14, 16, 18)) - 7) ** 2, axis=0) < 30).astype(np.float32)
    assert psnr(varexp.restore(noisy(ball), tol=1e-3).image, ball) > psnr(noisy(ball), ball) + 4
    with pytest.raises(InputError, match="only for two-dimensional"):
        varexp.restore(ball, parameters="sure_local")


def test_a_large_volume_is_judged_by_its_centre():
    grid = Grid((10, 200, 300))
    weights = np.ones(grid.shape)
    weights[:, 100] = 0
    model = varexp.build("model", "tv", data_weight=weights).for_grid(grid)
    part = excerpt(Task(np.indices(grid.shape)[2], model, Gaussian), model, 10 * 50 * 50)
    assert part.f.shape == part.model.data_weight.shape == (10, 50, 50)
    assert (part.f.min(), part.counted.mean()) == (125, 0.98)


def test_the_blind_method_follows_photon_noise():
    f = np.random.default_rng(0).poisson(10 * CLEAN) / 10
    seen = []
    result = varexp.restore(100 + 40 * f, progress=seen.append)
    told = varexp.restore(f, noise={"name": "poisson", "peak": 10})
    assert psnr((result.image - 100) / 40, CLEAN) > psnr(told.image, CLEAN) - 0.2
    assert psnr(told.image, CLEAN) > psnr(varexp.restore(f, sigma=told.parameters["sigma"]).image, CLEAN) + 0.5
    assert result.details["noise_slope"] == pytest.approx(4, rel=0.15)
    assert result.parameters["sigma"] == pytest.approx(40 * np.std(f - CLEAN), rel=0.1)
    assert len(seen) >= 10 and seen == sorted(seen) and seen[-1] == 1


def test_hot_pixels_can_be_kept():
    f = noisy(CLEAN, 0.02)
    f[5::20, 5::20] = 2
    replaced, kept = varexp.restore(f), varexp.restore(f, hot_pixels=False)
    assert (replaced.details["hot_pixels"], kept.details["hot_pixels"]) == (np.count_nonzero(f == 2), 0)
    assert replaced.image.max() < 1.1 < 1.5 < kept.image.max()


@pytest.mark.parametrize(
    ("name", "image", "gain"), [("cameras", "Canon80D_8_8_6400_comproom_12", 3), ("microscopes", "fish", 8)]
)
def test_measured_noise(name, image, gain, shared_data, monkeypatch):
    monkeypatch.setenv("VAREXP_DATA", str(shared_data / "classic"))
    sample = varexp.build("dataset", name, image=image, colour=True, crop=[256, 256]).load()
    result = varexp.restore(sample.observed, channel_axis=sample.channel_axis)
    assert psnr(result.image, sample.clean) > psnr(sample.observed, sample.clean) + gain


def test_a_missing_collection_says_where_it_belongs():
    with pytest.raises(InputError, match="camera/noisy and camera/clean under the folder VAREXP_DATA"):
        varexp.build("dataset", "cameras").expand()


def test_upre_beats_the_default_weight_on_a_blur():
    kernel = varexp.build("blur", "motion", length=7).kernel()
    f = noisy(ndimage.convolve(SMALL, kernel), 0.003)
    options = {"kernel": kernel, "boundary": "mirror", "tol": 1e-2, "sigma": 0.003}
    assert lead(f, SMALL, {"parameters": "default"}, parameters="upre", **options) > 0.3


@pytest.mark.parametrize(("noise", "white"), [(SaltAndPepper(0.02, 0.02), 255), (RandomImpulse(0.03), 1)], ids=str)
def test_a_rehearsal_beats_the_default_weight_on_impulses(noise, white):
    clean = white * varexp.build("dataset", "phantom", size=96).load().clean
    f = white * noise.apply(clean / white, np.random.default_rng(0))
    assert lead(f, clean, {"parameters": "default"}, parameters="rehearsal", noise=noise, tol=1e-3) > 1
    with pytest.raises(InputError, match="salt_and_pepper or random_impulse"):
        varexp.restore(f, fidelity="l1", parameters="rehearsal")
