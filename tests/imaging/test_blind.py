"""What the noise profile finds, and the wrapper that lets any denoiser use it."""

import warnings

import numpy as np
import pytest
from scipy import ndimage

from varexp import InputError, build
from varexp.imaging.estimation import denoise, noise_profile
from varexp.imaging.estimation.stabiliser import Stabiliser
from varexp.imaging.estimation.variance import VarianceCurve
from varexp.imaging.noise import FlawedGaussian, Gaussian, GaussianMap, Poisson, PoissonGaussian, SaltAndPepper

SIGMA = 10 / 255


def picture(name, colour=False):
    return np.array(build("dataset", name, crop=[256, 256], colour=colour).load().clean)


CAMERA = picture("camera")
RAMP = np.tile(np.linspace(0.02, 1, 256), (256, 1))


def draw(noise, image=CAMERA, seed=0):
    return noise.apply(image, np.random.default_rng(seed))


def smoothed_noise(shape, sigma, width=0.9):
    noise = ndimage.gaussian_filter(draw(Gaussian(1), np.zeros(shape)), width, axes=(-2, -1))
    return sigma * noise / noise.std()


def blur(piece):
    return ndimage.gaussian_filter(piece.image, 6, axes=(-2, -1))


def keep(piece):
    return piece.image


def quietly(f, denoiser=keep, tile=1024, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return denoise(f, noise_profile(f, **options), denoiser, tile)


@pytest.mark.parametrize(
    "name", ["camera", "coins", "gravel", "grass", "brick", "hubble_deep_field", "phantom", "astronaut"]
)
@pytest.mark.parametrize("sigma", [0.02, 0.1])
def test_white_noise_is_recognised_whatever_the_texture(name, sigma):
    profile = noise_profile(draw(Gaussian(sigma), picture(name, colour=name == "astronaut")))
    assert (profile.findings, profile.misfit, profile.grain) == (("white Gaussian",), None, None)


@pytest.mark.parametrize(("peak", "sigma", "offset"), [(5, 0, 0), (30, 0, 0), (30, 0.03, 0.1), (200, 0.01, -7)])
def test_the_variance_of_photon_noise_is_found(peak, sigma, offset):
    figures = dict(noise_profile(draw(PoissonGaussian(peak, sigma)) + offset).figures)
    for value in (0.15, 0.7):
        found = figures["noise_slope"] * (value + offset) + figures["noise_intercept"]
        assert found == pytest.approx(value / peak + sigma**2, rel=0.12)


@pytest.mark.parametrize(
    ("curve", "noise", "values"),
    [
        (VarianceCurve(0, 0.2), Poisson(5), (0.05, 0.3, 1, 6)),
        (VarianceCurve(0.01, 0.1), PoissonGaussian(10, 0.1), (0.1, 1, 5)),
        (VarianceCurve(0.01, low=0, high=1), FlawedGaussian(0.1, clipped=True), (0.02, 0.1, 0.5, 0.97)),
    ],
)
def test_the_inverse_has_no_bias_and_the_noise_has_level_one(curve, noise, values):
    stabiliser = Stabiliser.of(curve, -1, 20)
    for value in values:
        stable = stabiliser.forward(draw(noise, np.full(200_000, float(value))))
        assert stabiliser.inverse(stable.mean()) == pytest.approx(value, abs=0.003, rel=0.003)
        if value >= 0.3:
            assert stable.std() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("name", ["phantom", "hubble_deep_field"])
def test_plain_counts_are_recognised_even_at_one_brightness(name):
    figures = dict(noise_profile(draw(Poisson(30), picture(name))).figures)
    assert figures == pytest.approx({"noise_slope": 1 / 30, "noise_intercept": 0})


def test_a_variance_that_follows_no_line_is_found_too():
    noise = draw(Gaussian(1), 0 * RAMP) * (0.06 - 0.05 * RAMP)
    profile = noise_profile(RAMP + noise)
    white = profile.whitened(profile.units.of((RAMP + noise)[None])) - profile.whitened(profile.units.of(RAMP[None]))
    assert [part.std() for part in np.split(white[0, :, 16:-16], 4, axis=1)] == pytest.approx([1] * 4, rel=0.12)


def test_clipping_leaves_no_bias_in_the_dark():
    clean = 0.15 * RAMP
    f = draw(FlawedGaussian(0.06, clipped=True), clean)
    image, details = quietly(f, blur)
    assert "clipped" in details["noise"]
    assert abs((image - clean)[:, 10:60].mean()) < 0.2 * (f - clean)[:, 10:60].mean()


@pytest.mark.parametrize(
    ("f", "clean"),
    [
        (RAMP + smoothed_noise(RAMP.shape, 0.03), RAMP),
        (CAMERA + smoothed_noise(CAMERA.shape, 0.04, width=1.5), CAMERA),
        (draw(FlawedGaussian(SIGMA, jpeg=75)), CAMERA),
    ],
    ids=["smoothed", "coarse", "jpeg"],
)
def test_correlated_noise_is_found_with_its_size(f, clean):
    profile = noise_profile(f)
    assert profile.findings[0] == "correlated between pixels"
    assert profile.sigma == pytest.approx(np.std(f - clean), rel=0.15)


@pytest.mark.parametrize("name", ["gravel", "grass", "immunohistochemistry"])
def test_a_blurred_texture_is_not_taken_for_coarse_grain(name):
    profile = noise_profile(draw(Gaussian(0.004), ndimage.gaussian_filter(picture(name), 1)))
    assert profile.grain is None
    assert profile.sigma < 2 * 0.004


def test_a_draw_of_the_grain_is_correlated_like_the_noise():
    noise = smoothed_noise(RAMP.shape, 0.03)
    drawn = noise_profile(RAMP + noise).grain.colour(draw(Gaussian(1), 0 * RAMP, seed=1))
    lag = [np.mean(each[1:] * each[:-1]) / each.var() for each in (noise, drawn)]
    assert lag[1] == pytest.approx(lag[0], abs=0.06)


@pytest.mark.parametrize("given", [None, Gaussian(SIGMA)], ids=["estimated", "given"])
def test_grey_stored_as_colour_is_denoised_as_grey(given):
    grey = draw(Gaussian(SIGMA))
    f = np.stack([grey] * 3)
    f[:, 5, 5] += (0.1, 0, -0.1)
    seen = []
    image, details = quietly(f, lambda piece: seen.append(piece.image) or blur(piece), noise=given)
    assert (seen[0].shape, "shared" in details["noise"]) == (grey.shape, True)
    np.testing.assert_allclose(image[1], quietly(grey, blur, noise=given).image, atol=1e-4)


def test_each_channel_gets_its_own_noise_and_an_empty_one_stays_empty():
    clean = np.stack([RAMP, RAMP.T, 0 * RAMP])
    f = np.stack([draw(Poisson(40), clean[0]), draw(Gaussian(0.01), clean[1]), clean[2]])
    profile = noise_profile(f)
    noise = profile.whitened(profile.units.of(f)) - profile.whitened(profile.units.of(clean))
    for part in (noise[..., 30:80], noise[..., -80:-30]):
        np.testing.assert_allclose(part.std(axis=(1, 2)), [1, 1], rtol=0.1)
    assert not quietly(f, blur).image[2].any()


@pytest.mark.parametrize("tile", [1024, 100])
def test_hot_pixels_are_replaced_and_counted(tile):
    plain, f = draw(Gaussian(SIGMA)), draw(FlawedGaussian(SIGMA, hot=0.005))
    image, details = quietly(f, tile=tile)
    assert details["hot_pixels"] == pytest.approx(np.count_nonzero(f != plain), rel=0.05)
    assert f"{details['hot_pixels']} hot pixels replaced" in details["noise"]
    assert np.mean((image - plain) ** 2) < 0.03 * np.mean((f - plain) ** 2)
    for options in ({"hot_pixels": False}, {"noise": Gaussian(SIGMA)}):
        np.testing.assert_allclose(quietly(f, **options).image, f, atol=1e-5)


@pytest.mark.parametrize("width", [0.6, 1.0])
@pytest.mark.parametrize("hot", [0, 0.005])
def test_stars_survive(width, hot):
    rng, centres = np.random.default_rng(0), np.mgrid[12:250:16, 12:250:16].reshape(2, -1)
    down, across = (
        np.exp(-((np.arange(256) - at[:, None] - rng.uniform(-0.5, 0.5, (len(at), 1))) ** 2) / 2 / width**2)
        for at in centres
    )
    clean = 0.1 + (down.T * rng.uniform(0.2, 0.8, len(down))) @ across
    f = draw(FlawedGaussian(0.02, hot=hot), clean)
    assert noise_profile(f).findings[:1] == ("white Gaussian",)
    changed = np.abs(quietly(f).image - f) > 0.01
    assert not (changed & (f != 1))[tuple(centres)].any()


@pytest.mark.parametrize(
    ("scale", "offset", "dtype"), [(4095, 100, np.float64), (1e-26, 0, np.float32), (1e90, 0, float)]
)
@pytest.mark.parametrize(
    "f", [draw(Poisson(30)), CAMERA + smoothed_noise(CAMERA.shape, 0.03), draw(FlawedGaussian(SIGMA, hot=0.005))]
)
def test_units_do_not_matter(f, scale, offset, dtype):
    plain, moved = quietly(f, blur), quietly((scale * f + offset).astype(dtype), blur)
    assert moved.image.dtype == dtype
    assert np.abs((moved.image.astype(float) - offset) / scale - plain.image).mean() < 1e-3


@pytest.mark.parametrize("wild", [1e6, -3.4e38])
def test_wild_values_spoil_neither_the_estimate_nor_the_rest(wild):
    f = draw(Gaussian(SIGMA)).astype(np.float32)
    f[:, :40] = f[100, 100] = wild
    profile = noise_profile(f)
    assert (profile.findings, profile.sigma) == (("white Gaussian",), pytest.approx(SIGMA, rel=0.08))
    image = quietly(f).image
    assert 0 < image[100, 100] < 1
    image[100, 100] = wild
    np.testing.assert_allclose(image, f, atol=1e-5)


def test_an_area_without_noise_is_not_taken_for_the_noise():
    f = draw(Gaussian(SIGMA))
    f[:70] = ndimage.gaussian_filter(f, 8)[:70]
    profile = noise_profile(f, Gaussian(SIGMA, estimated=True))
    assert (profile.grain, profile.sigma) == (None, pytest.approx(SIGMA, rel=0.1))


@pytest.mark.parametrize(
    ("f", "denoiser", "message"),
    [
        (RAMP, blur, "No noise was found"),
        (draw(Gaussian(SIGMA)), keep, "Next to nothing"),
        (draw(GaussianMap()), blur, "in some places"),
        (draw(SaltAndPepper(0.1, 0.1)), blur, "salt_and_pepper"),
        (draw(SaltAndPepper(0.025, 0.025), draw(Gaussian(0.01))), blur, "salt_and_pepper"),
        (draw(Gaussian(0.02)) + draw(Gaussian(0.03), np.zeros((256, 1)), seed=1), blur, "stripes"),
        (draw(Gaussian(0.002), picture("gravel")), blur, "texture or correlated noise"),
    ],
)
def test_a_misfit_is_a_warning(f, denoiser, message):
    with pytest.warns(UserWarning, match=message):
        denoise(f, noise_profile(f), denoiser)


@pytest.mark.parametrize("shape", [(1, 1), (3, 1, 500), (15, 400), (16, 150), (2, 48, 48), (1, 60, 70), (9000, 64)])
def test_any_shape(shape):
    f = draw(Poisson(20), np.broadcast_to(np.linspace(0.1, 1, shape[-1]), shape))
    image = quietly(f).image
    assert image.shape == shape
    assert np.abs(image - f).max() < 0.06


def test_other_noises_are_refused():
    with pytest.raises(InputError, match="Gaussian noise of one level, or Poisson"):
        noise_profile(CAMERA, SaltAndPepper())


def test_the_background_of_a_magnitude_image_does_not_make_tissue_noise():
    rng = np.random.default_rng(0)
    tissue = np.hypot(*np.indices((256, 256)) - 128) < 90
    clean = tissue * 150 * picture("grass") + 2.5 * RAMP
    profile = noise_profile(np.hypot(clean + rng.standard_normal(clean.shape), rng.standard_normal(clean.shape)))
    assert profile.sigma < 1.5
