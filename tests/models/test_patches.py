import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import varexp
from varexp.imaging.metrics import psnr
from varexp.kernels.patches.matching import similar_patches
from varexp.models.direct.denoiser import cosine_basis
from varexp.models.direct.patches import Pass, denoise_patches

BRICK = data.brick()[:96, :110] / 255


def noisy(clean, sigma):
    return clean + sigma * np.random.default_rng(0).standard_normal(clean.shape)


def plain_pass(f, side, count, ridge, wiener, sharpenings):
    """A first pass as its formulas say, for an image that fits into one window."""
    patches = sliding_window_view(f, (side, side))
    flat, cosines = patches.reshape(-1, side**2), np.kron(cosine_basis(side), cosine_basis(side))[1:]
    total, weights, taper = np.zeros_like(f), np.zeros_like(f), np.outer(*[np.kaiser(side, 2)] * 2)
    for row in {*range(0, patches.shape[0], 4), patches.shape[0] - 1}:
        for column in {*range(0, patches.shape[1], 4), patches.shape[1] - 1}:
            members = np.argsort(np.sum((flat - patches[row, column].ravel()) ** 2, axis=1))[:count]
            y = flat[members].T
            mean = y.mean(axis=1, keepdims=True)
            gram = (y - mean).T @ (y - mean)
            theta = np.linalg.solve(gram + ridge * side**2 * np.eye(count), gram)
            for _ in range(sharpenings):
                theta = 3 * theta @ theta - 2 * theta @ theta @ theta
            theta += 1 / count
            waves = cosines @ mean
            estimates = y @ theta - cosines.T @ (waves / (1 + waves**2 * count / wiener))
            for member, estimate, norm in zip(members, estimates.T, np.sum(theta**2, axis=0), strict=True):
                top, left = divmod(member, patches.shape[1])
                total[top : top + side, left : left + side] += taper * estimate.reshape(side, side) / norm
                weights[top : top + side, left : left + side] += taper / norm
    return total / weights


@pytest.mark.parametrize(("side", "count", "sharpenings"), [(5, 16, 0), (7, 21, 2)])
def test_the_kernels_follow_the_formulas(side, count, sharpenings):
    f = noisy(20 * BRICK[:19, :26], 1)
    fast = denoise_patches(f, [Pass(side, count, 32, ridge=2.0, wiener=1.5, sharpenings=sharpenings)])
    # Distances keep three digits, so a group may differ in a patch that ties for its last place.
    assert np.median(np.abs(fast - plain_pass(f, side, count, 2.0, 1.5, sharpenings))) < 1e-4


def test_a_group_holds_its_reference_among_equal_patches():
    guide = np.zeros((1, 40, 60), np.float32)
    groups = similar_patches(guide, (36, 36), (5, 5), 20, np.array([0, 17, 35]), 16, 10)
    for column, group in zip([0, 17, 35], groups, strict=True):
        members = set(zip(*group, strict=True))
        assert len(members) == 10 and (20, column) in members
        assert 0 <= group.min() <= group.max() < 36


def test_keeps_texture_better_than_the_blind_method():
    f = noisy(BRICK, 0.1)
    assert psnr(varexp.restore(f, model="patches").image, BRICK) > psnr(varexp.restore(f).image, BRICK) + 1


def test_follows_noise_that_grows_with_the_signal():
    clean = data.camera()[60:252:2, 150:342:2] / 255
    noise = varexp.build("noise", "poisson", peak=30)
    f = noise.apply(clean, np.random.default_rng(0))
    as_white, told = (
        varexp.restore(f, model="patches", **each) for each in ({"sigma": np.std(f - clean)}, {"noise": noise})
    )
    assert psnr(told.image, clean) > psnr(as_white.image, clean) + 0.5


def test_threads_change_nothing():
    one, three = (varexp.restore(noisy(BRICK, 0.1), model="patches", sigma=0.1, threads=n).image for n in (1, 3))
    assert_array_equal(one, three)


@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (70, 2), (5, 6), (9, 9), (2, 12, 60), (5, 10, 11)])
def test_any_shape_loses_noise(shape):
    f = noisy(np.zeros(shape), 1)
    restored = denoise_patches(f)
    assert restored.shape == shape
    assert np.std(restored) <= 0.8 * np.std(f)


@pytest.mark.parametrize("contrast", [1e3, 1e6, 1e12, 1e30])
def test_faint_noise_does_no_harm(contrast):
    clean = contrast * BRICK[:40, :40]
    f = noisy(clean, 1)
    assert_allclose(denoise_patches(f), f, atol=8.01, rtol=1e-15)
    assert contrast > 1e6 or np.std(denoise_patches(f) - clean) < 1.05


def test_equals_bm3d_on_the_house(shared_data):
    """bm3d 4.0.3, told σ, reaches 32.856 dB on this draw."""
    clean = varexp.read_image(shared_data / "real" / "photos" / "02.png")
    assert psnr(varexp.restore(noisy(clean, 25 / 255), model="patches").image, clean) > 32.856
