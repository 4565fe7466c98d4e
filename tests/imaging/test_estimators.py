import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from varexp import build, estimate_noise
from varexp.imaging.estimation.level import Liu, noise_level
from varexp.kernels.windows import second_moments, texture_strength

each_method = pytest.mark.parametrize("method", ["liu", "wavelet"])


def noisy(name, sigma, **fields):
    clean = build("dataset", name, **fields).load().clean
    return clean + sigma * np.random.default_rng(0).standard_normal(clean.shape)


def patches_and_strengths(image):
    patches = sliding_window_view(image, (7, 7))
    across, down = patches[..., 2:] - patches[..., :-2], patches[..., 2:, :] - patches[..., :-2, :]
    return patches.reshape(*patches.shape[:2], 49), (np.sum(across**2, (2, 3)) + np.sum(down**2, (2, 3))) / 4


def liu_by_definition(image):
    patches, strengths = patches_and_strengths(image - image.mean())
    variance = np.inf
    for _ in range(3):
        kept = patches[strengths < 81.82 * variance]
        variance = np.linalg.eigvalsh(kept.T @ kept / len(kept))[0]
    return np.sqrt(variance)


@pytest.mark.parametrize("shape", [(7, 7), (7, 30), (31, 8), (60, 75)])
def test_the_kernels_equal_their_definitions(shape):
    rng = np.random.default_rng(0)
    image = rng.standard_normal(shape)
    patches, strengths = patches_and_strengths(image)
    np.testing.assert_allclose(texture_strength(image), strengths)
    for chosen in (rng.random(strengths.shape) < share for share in (0, 0.5, 1)):
        np.testing.assert_allclose(second_moments(image, chosen), patches[chosen].T @ patches[chosen], atol=1e-9)


@pytest.mark.parametrize(("size", "tolerance"), [(256, 1e-9), (512, 3e-3)])
def test_liu_equals_its_definition(size, tolerance):
    image = noisy("camera", 0.05, size=size)
    assert estimate_noise(image) == pytest.approx(liu_by_definition(image), rel=tolerance)


@pytest.mark.parametrize("name", ["astronaut", "coins", "retina"])
@pytest.mark.parametrize("sigma", [0.05, 0.25])
def test_accuracy_on_photographs(name, sigma):
    image = noisy(name, sigma)
    assert estimate_noise(image) == pytest.approx(sigma, rel=0.03)
    assert estimate_noise(image, "wavelet") == pytest.approx(sigma, rel=0.15)


def test_debiasing_holds_on_small_images():
    draws = np.random.default_rng(7).standard_normal((20, 90, 110))
    assert np.mean([estimate_noise(each, Liu(debias=True)) for each in draws]) == pytest.approx(1, abs=0.01)


@each_method
@pytest.mark.parametrize(("scale", "offset"), [(255, 0), (1e-9, 1e-6), (-3, 1e4), (1e200, 0)])
def test_scale_and_offset(method, scale, offset):
    image = noisy("coins", 0.05, size=128)
    expected = abs(scale) * estimate_noise(image, method)
    assert estimate_noise(scale * image + offset, method) == pytest.approx(expected, rel=1e-6, abs=0)


@each_method
def test_images_without_noise_give_zero(method):
    ramp = np.add.outer(np.arange(90.0), 0.3 * np.arange(80.0))
    for image in (np.full((80, 80), 0.3), np.ones((1, 1)), ramp, noisy("phantom", 0), noisy("horse", 0)):
        assert estimate_noise(image, method) == 0


@each_method
@pytest.mark.parametrize("shape", [(1, 4000), (4000, 1), (2, 2000), (3, 2000), (7, 900), (50, 50), (1, 600_000)])
def test_thin_and_small_images(method, shape):
    assert estimate_noise(np.random.default_rng(0).standard_normal(shape), method) == pytest.approx(1, rel=0.15)


@each_method
def test_colour(method):
    image = noisy("chelsea", 0.08, colour=True)
    assert estimate_noise(np.moveaxis(image, 0, -1), method, channel_axis=-1) == pytest.approx(0.08, rel=0.03)


@each_method
def test_clipped_highlights_and_flat_borders_are_ignored(method):
    image = np.linspace(0.3, 1.8, 400) + 0.03 * np.random.default_rng(0).standard_normal((400, 400))
    assert estimate_noise(image.clip(0, 1), method) == pytest.approx(0.03, rel=0.05)
    assert estimate_noise(np.pad(image, 120, constant_values=0.5), method) == pytest.approx(0.03, rel=0.05)


@each_method
@pytest.mark.parametrize("wild", [1e6, 1e20, -3.4e38])
@pytest.mark.parametrize("where", [np.s_[40, 50], np.s_[:, :80], np.s_[::9, ::11]], ids=["one", "most", "scattered"])
def test_wild_values_are_ignored(method, wild, where):
    image = noisy("camera", 0.05, crop=[80, 200, 128, 128]).astype(np.float32)
    image[where] = wild
    assert estimate_noise(image, method) == pytest.approx(0.05, rel=0.2)


@each_method
def test_tiny_units_in_single_precision(method):
    image = noisy("coins", 0.05, size=128).astype(np.float32)
    assert estimate_noise(image * np.float32(1e-26), method) * 1e26 == pytest.approx(
        estimate_noise(image, method), 1e-4
    )


@each_method
@pytest.mark.parametrize("share", [0.99, 0.7, 0.3, 0.1])
def test_pixels_that_are_not_valid_are_ignored(method, share):
    image = noisy("moon", 0.05, size=200)
    valid = np.random.default_rng(1).random(image.shape) < share
    found = {estimate_noise(np.where(valid, image, filling), method, valid=valid) for filling in (0.5, -9999, np.nan)}
    assert len(found) == 1
    assert found.pop() == pytest.approx(0.05, rel=0.15)


@each_method
@pytest.mark.parametrize("shape", [(3000,), (20, 30, 40), (70, 80, 6), (5, 6, 200)])
@pytest.mark.parametrize("channels", [False, True])
def test_signals_and_volumes(method, shape, channels):
    steps = np.floor(sum(np.meshgrid(*(np.linspace(0, 1.5, length) for length in shape), indexing="ij")) / 2)
    clean = np.stack([steps, -steps]) if channels else steps
    f = clean + 0.1 * np.random.default_rng(0).standard_normal(clean.shape)
    assert noise_level(f, method, channels=channels) == pytest.approx(0.1, rel=0.12)
