"""Plug-and-play: its gain over TV, its priors, and its independence of units."""

import sys
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import data

import varexp
from varexp.imaging.metrics import psnr
from varexp.terms import Grid

COLOUR = (data.astronaut()[200:296, 0:112] / 255).reshape(48, 2, 56, 2, 3).mean(axis=(1, 3))
GREY = COLOUR.mean(axis=-1)
KERNEL = ndimage.gaussian_filter(np.eye(7), 0.5) + np.pad(np.ones((1, 4)), ((6, 0), (3, 0))) / 2
KERNEL /= KERNEL.sum()
BLUR = {"kernel": KERNEL, "boundary": "periodic", "sigma": 0.01}


def noisy(exact, sigma=0.01):
    draw = sigma * np.random.default_rng(0).standard_normal((2, *exact.shape))
    return exact + (draw[0] + 1j * draw[1] if np.iscomplexobj(exact) else draw[0])


def blurred(clean):
    return noisy(ndimage.convolve(clean, KERNEL[..., None] if clean.ndim == 3 else KERNEL, mode="wrap"))


def gain(f, clean, **options):
    tv, pnp = (
        varexp.restore(f, **method, **options).image for method in ({"model": "tv", "tol": 1e-2}, {"model": "pnp"})
    )
    return 10 * np.log10(np.mean(abs(tv - clean) ** 2) / np.mean(abs(pnp - clean) ** 2))


@pytest.mark.parametrize("clean", [GREY, COLOUR], ids=["grey", "colour"])
def test_beats_tv_under_a_blur(clean):
    assert gain(blurred(clean), clean, **BLUR) > 1


def test_beats_tv_on_a_crop_of_a_larger_scene():
    assert gain(blurred(GREY)[3:-3, 3:-3], GREY[3:-3, 3:-3], **BLUR | {"boundary": "free"}) > 1


@pytest.mark.parametrize(
    ("settings", "sigma"),
    [
        ({"name": "mask", "share": 0.4}, 0.0),
        ({"name": "downsample", "filter": "bicubic"}, 0.002),
        ({"name": "fourier", "pattern": "points"}, 0.01),
        ({"name": "fourier", "coils": 3, "real": False}, 0.01),
        ({"name": "radon", "views": 20}, 0.05),
    ],
    ids=["mask", "downsample", "fourier", "complex coils", "radon"],
)
def test_beats_tv_under_an_operator(settings, sigma):
    clean = GREY * np.exp(1j * np.linspace(0, 2, 56)) if "coils" in settings else GREY
    operator = varexp.build("operator", settings).drawn(Grid(clean.shape), np.random.default_rng(0))
    f = noisy(varexp.simulate(clean, operator), sigma)
    assert gain(f, clean, operator=operator, shape=clean.shape, sigma=sigma) > 1


@pytest.mark.parametrize("sigma", [0.02, 0.1])
def test_beats_tv_without_a_blur(sigma):
    assert gain(noisy(GREY, sigma), GREY, sigma=sigma) > 0.5


def test_an_exact_kernel_costs_nothing_when_the_noise_is_not_told():
    clean = data.camera()[80:176, 180:276] / 255
    f, options = (
        noisy(ndimage.convolve(clean, KERNEL)[3:-3, 3:-3], 0.002),
        {"model": "pnp", "kernel": KERNEL, "steps": 8},
    )
    told, blind = (psnr(varexp.restore(f, **options, **own).image, clean[3:-3, 3:-3]) for own in ({"sigma": 0.002}, {}))
    assert blind > told - 0.3


def test_beats_tv_on_a_volume():
    clean = np.stack([GREY[shift : shift + 20, 10:34] for shift in range(12)])
    assert gain(noisy(clean, 0.05), clean, sigma=0.05) > 0.3


def test_what_lies_under_a_weight_of_zero_is_ignored():
    known = np.random.default_rng(1).random(GREY.shape) < 0.8
    first, second = (
        varexp.restore(np.where(known, blurred(GREY), filler), model="pnp", steps=4, data_weight=1.0 * known, **BLUR)
        for filler in (0, np.nan)
    )
    assert_array_equal(first.image, second.image)
    assert psnr(first.image, GREY) > psnr(blurred(GREY), GREY) + 5


@dataclass(frozen=True)
class Smooth(varexp.Denoiser):
    takes_colour = needs_unit_range = True

    def apply(self, image, sigma):
        assert 0 <= image.min() < image.max() <= 1
        return ndimage.gaussian_filter(image, 15 * sigma, axes=(0, 1))


@pytest.mark.parametrize("clean", [GREY, COLOUR], ids=["grey", "colour"])
@pytest.mark.parametrize(
    "prior",
    [
        "wavelet",
        "tv",
        {"name": "nl_means", "patch_distance": 3},
        Smooth(),
        lambda u, s: ndimage.gaussian_filter(u, 15 * s),
    ],
    ids=["name", "variational", "mapping", "instance", "function"],
)
def test_any_denoiser_is_a_prior(prior, clean):
    f = blurred(clean)
    result, default = (varexp.restore(f, model="pnp", steps=5, **own, **BLUR) for own in ({"prior": prior}, {}))
    assert psnr(result.image, clean) > psnr(f, clean) + 4
    assert np.std(result.image - default.image) > 2e-3


def test_the_prior_gets_falling_levels_that_strength_multiplies():
    def levels(strength):
        seen = []
        varexp.restore(
            blurred(GREY), model="pnp", prior=lambda u, s: seen.append(s) or u, steps=4, strength=strength, **BLUR
        )
        return np.array(seen)

    usual = levels(1.0)
    assert len(usual) == 4 and (np.diff(usual) < 0).all()
    assert_allclose(levels(2.0), 2 * usual)


@pytest.mark.parametrize(("scale", "offset"), [(255, 0), (1e-12, 0), (3000, 1e4)])
def test_follows_the_units_of_the_data(scale, offset):
    f, options = blurred(GREY), BLUR | {"model": "pnp", "steps": 4}
    plain, other = varexp.restore(f, **options), varexp.restore(scale * f + offset, **options | {"sigma": 0.01 * scale})
    assert np.std((other.image - offset) / scale - plain.image) < 2e-3


@pytest.mark.parametrize("sigma", [0, 0.1])
@pytest.mark.parametrize("shape", [(9, 9), (1, 5)])
def test_a_flat_image_stays_flat(shape, sigma):
    assert_allclose(varexp.restore(np.full(shape, 7.0), model="pnp", steps=2, sigma=sigma).image, 7, atol=1e-5)


def test_reports_its_progress_and_ignores_the_threads():
    shares = []
    one = varexp.restore(blurred(GREY), model="pnp", steps=4, progress=shares.append, threads=1, **BLUR)
    assert {0.25, 0.5, 0.75, 1.0} <= set(shares) and shares == sorted(shares)
    assert_array_equal(one.image, varexp.restore(blurred(GREY), model="pnp", steps=4, threads=3, **BLUR).image)
    assert one.parameters == {"strength": 1.0, "steps": 4}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": {"name": "patches", "sigma": 0.1}}, "raise strength"),
        ({"prior": "wavelet"}, "prior 'wavelet'.*pip install"),
        ({"prior": None}, "must be a denoiser"),
        ({"steps": 0}, "steps"),
        ({"tol": 1e-3}, "no use for tol"),
        ({"solver": "cp", "max_iter": 5}, "no use for solver and max_iter"),
        ({"alpha": 0.1}, "alpha"),
    ],
)
def test_what_it_cannot_use_is_refused(options, message, monkeypatch):
    monkeypatch.setitem(sys.modules, "pywt", None)
    with pytest.raises(varexp.InputError, match=message):
        varexp.restore(GREY, model="pnp", **options)


@pytest.mark.slow
def test_is_no_worse_than_tv_on_real_shake(shared_data):
    from benchmarks.pnp import shake

    f, options, score = next(iter(next(shake(shared_data / "real"))[1]))
    assert score(varexp.restore(f, model="pnp", **options).image) > score(varexp.restore(f, **options).image)
