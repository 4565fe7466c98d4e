import numpy as np
import pytest

from varexp import InputError, build
from varexp.imaging.estimation.impulses import Neighbourhoods
from varexp.imaging.metrics import psnr
from varexp.imaging.noise import Gaussian, GaussianMap, RandomImpulse, SaltAndPepper
from varexp.registry import names

RAMP = np.tile(np.linspace(0, 0.8, 500), (400, 1))


def draw(noise, image=RAMP):
    return noise.apply(image, np.random.default_rng(0))


@pytest.mark.parametrize(
    "noise", [*(build("noise", name) for name in names("noise")), SaltAndPepper(0.3, 0.05)], ids=str
)
@pytest.mark.parametrize("power", [1, 2])
def test_moments_are_those_of_the_draws(noise, power):
    image = RAMP.copy()
    measured = np.mean(abs(draw(noise, image) - RAMP) ** power)
    assert np.mean(noise.moment(power, RAMP)) == pytest.approx(measured, rel=0.03)
    np.testing.assert_array_equal(image, RAMP)


def test_impulse_moments_are_langers():
    assert SaltAndPepper(0.3, 0.1).moment(1, RAMP) == pytest.approx(0.1 - (0.1 - 0.3) * RAMP.mean())
    assert RandomImpulse(0.2).moment(1, RAMP) == pytest.approx(0.2 * np.mean(RAMP**2 - RAMP + 0.5))


def test_gaussian_noise_is_not_clipped():
    assert draw(Gaussian(0.3)).min() < -0.5


def test_a_method_learns_only_sigma_from_an_snr():
    bound = build("noise", "snr", snr=20).bound_to(RAMP)
    assert type(bound) is Gaussian
    assert bound.sigma == pytest.approx(RAMP.std() / 10)


def test_snr_gives_the_published_psnr_of_the_noisy_man(shared_data, monkeypatch):
    monkeypatch.setenv("VAREXP_DATA", str(shared_data / "classic"))
    man = build("dataset", "man").load().clean
    assert psnr(draw(build("noise", "snr", snr=2.5), man), man) == pytest.approx(17.072, abs=0.05)


def test_the_region_of_a_variance_map():
    noise = GaussianMap(0.01, 0.04, (0, 0.5, 0.25, 1))
    residual = draw(noise) - RAMP
    assert (residual[:100, 250:].var(), residual[100:].var()) == pytest.approx((0.04, 0.01), rel=0.03)
    np.testing.assert_allclose(GaussianMap(variance_map=noise.moment(2, RAMP)).moment(1, RAMP), noise.moment(1, RAMP))
    with pytest.raises(InputError, match="shape"):
        draw(GaussianMap(variance_map=np.ones((2, 2))))


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("gaussian", {"sigma": -0.1}),
        ("gaussian", {"sigma": np.nan}),
        ("salt_and_pepper", {"salt": 1.5}),
        ("salt_and_pepper", {"salt": 0.6, "pepper": 0.6}),
        ("random_impulse", {"rate": -0.1}),
        ("gaussian_map", {"region": [0.5, 0.5, 0.2, 1]}),
    ],
)
def test_bad_fields_are_named(name, fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        build("noise", name, **fields)


@pytest.mark.parametrize("name", ["camera", "coins", "page", "phantom", "hubble_deep_field"])
def test_impulses_are_told_from_gaussian_noise(name):
    clean = build("dataset", name, crop=[180, 250]).load().clean
    for sigma in (0, 0.05, 0.3):
        noisy = draw(Gaussian(sigma), clean)
        assert Neighbourhoods(noisy).impulses() is None
        assert Neighbourhoods(noisy.clip(0, 1)).impulses() is None
    for noise in (SaltAndPepper(0.01, 0.01), SaltAndPepper(0.25, 0.25), RandomImpulse(0.03), RandomImpulse(0.25)):
        assert type(Neighbourhoods(1000 * draw(noise, clean) + 7).impulses()) is type(noise)


def test_the_rates_of_impulses_are_measured():
    clean = build("dataset", "coins").load().clean
    found = Neighbourhoods(draw(SaltAndPepper(0.2, 0.05), clean)).salt_and_pepper()
    assert (found.pepper, found.salt) == pytest.approx((0.2, 0.05), rel=0.1)
    assert Neighbourhoods(draw(RandomImpulse(0.2), clean)).random_impulse().rate == pytest.approx(0.2, rel=0.1)


@pytest.mark.parametrize("fields", [{"name": "poisson"}, {"name": "poisson_gaussian", "sigma": 0.05}], ids=str)
@pytest.mark.parametrize("photons", [0.05, 0.7, 3, 20, 400])
def test_photon_moments_hold_at_each_brightness(fields, photons):
    noise, flat = build("noise", fields, peak=10), np.full((300, 300), photons / 10)
    noisy = draw(noise, flat)
    assert noisy.mean() == pytest.approx(flat.mean(), rel=0.03)
    for power in (1, 2):
        assert noise.moment(power, flat).mean() == pytest.approx(np.mean(abs(noisy - flat) ** power), rel=0.03)
    assert noise.std() is None
    assert noise.bound_to(noisy).std() == pytest.approx(noisy.std(), rel=0.03)


def test_poisson_noise_refuses_negative_images_but_not_rounding():
    noise = build("noise", "poisson", peak=5)
    with pytest.raises(InputError, match="negative"):
        draw(noise, RAMP - 0.1)
    counts = 5 * draw(noise, RAMP - 1e-17)
    np.testing.assert_allclose(counts, np.rint(counts))
