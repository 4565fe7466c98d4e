"""Each operator against an independent definition."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage, sparse
from skimage import transform

import varexp
from varexp.kernels.threads import using_threads
from varexp.operators.measurements.k_space import estimate_sensitivities, ring_of_coils, sampling_mask
from varexp.operators.measurements.measurement import complex_grid
from varexp.operators.measurements.noise_floor import noise_floor
from varexp.operators.operator import Grid
from varexp.operators.transforms import fourier_filter
from varexp.registry import build

GRIDS = {"signal": Grid((13,)), "image": Grid((9, 8)), "colour": Grid((6, 7), channels=3), "volume": Grid((4, 5, 6))}
OPERATORS = {
    "mask": {"name": "mask"},
    "downsample": {"name": "downsample", "factor": 3},
    "bicubic": {"name": "downsample", "factor": 2, "filter": "bicubic"},
    "fourier": {"name": "fourier", "share": 0.5},
    "coils": {"name": "fourier", "coils": 3, "pattern": "radial", "real": False},
    "radon": {"name": "radon", "views": 7, "arc": 360},
    "off centre": {"name": "radon", "views": 5, "centre": 3.3},
}


def bound(config, grid, seed=0):
    operator = build("operator", config).drawn(grid, np.random.default_rng(seed))
    grid = complex_grid(grid) if config.get("real") is False else grid
    return operator.for_image(grid, 0 if grid.channels else None)


def dense(apply, shape):
    return np.array([apply(one.reshape(shape)).ravel() for one in np.eye(np.prod(shape))]).T


def blobs(size):
    """Off centre, and zero outside the inscribed circle."""
    y, x = np.mgrid[:size, :size] / size
    inside = np.hypot(y - 0.5, x - 0.5) < 0.4
    return ndimage.gaussian_filter(1.0 * (np.hypot(y - 0.35, x - 0.6) < 0.12) + (abs(y - 0.65) < 0.05), 0.7) * inside


@pytest.mark.parametrize(
    ("name", "grid"),
    [(name, grid) for name in OPERATORS for grid in GRIDS if (OPERATORS[name]["name"], grid) != ("radon", "signal")],
)
def test_adjoint_norm_matrix_and_spectrum_agree_with_the_forward_map(name, grid):
    operator = bound(OPERATORS[name], GRIDS[grid])
    matrix = dense(operator.forward, operator.input_shape)
    np.testing.assert_allclose(dense(operator.adjoint, operator.output_shape), matrix.T, atol=1e-14)
    assert 1 - 1e-12 <= operator.norm / np.linalg.norm(matrix, 2) < 1.2
    if (own := operator.matrix()) is not None:
        np.testing.assert_allclose(own.toarray(), matrix)
    x = np.random.default_rng(0).random(operator.input_shape, np.float32)
    kept, y = x.copy(), operator.forward(x)
    if operator.spectrum is not None:
        filtered = fourier_filter(x, operator.spectrum.power, operator.grid.axes)
        np.testing.assert_allclose(filtered, operator.adjoint(y), atol=1e-5)
    assert (y.shape, operator.plain(y).shape) == (operator.output_shape, x.shape)
    assert y.dtype == operator.adjoint(y).dtype == np.float32
    np.testing.assert_array_equal(x, kept)


@pytest.mark.parametrize("factor", [2, 3, 4])
def test_the_bicubic_filter_is_that_of_pillow_on_a_mirrored_image(factor):
    def resized(image, scale, margin):
        padded = Image.fromarray(np.pad(image, margin, "symmetric"))
        new = padded.resize([round(side * scale) for side in padded.size], Image.Resampling.BICUBIC)
        return np.asarray(new)[(slice(round(margin * scale), -round(margin * scale)),) * 2]

    image = np.random.default_rng(0).random((24, 36), np.float32)
    operator = {"name": "downsample", "factor": factor, "filter": "bicubic"}
    small = varexp.simulate(image, operator)
    np.testing.assert_allclose(small, resized(image, 1 / factor, 12), atol=1e-6)
    np.testing.assert_allclose(varexp.plain_reconstruction(small, operator), resized(small, factor, 3), atol=1e-6)


@pytest.mark.parametrize("size", [48, 49])
@pytest.mark.parametrize("circle", [True, False])
def test_radon_is_that_of_scikit_image(size, circle):
    image, angles = blobs(size), np.r_[0:360:7.5, -20, 400]
    operator = build("operator", "radon", angles=angles, circle=circle).on(Grid(image.shape))
    sinogram = transform.radon(image, angles, circle)
    assert np.linalg.norm(operator.forward(image) - sinogram) < 0.005 * np.linalg.norm(sinogram)
    assert np.linalg.norm(operator.plain(sinogram) - image) < 0.2 * np.linalg.norm(image)


@pytest.mark.parametrize("margins", [((1, 2), (0, 0)), ((0, 0), (3, 3)), ((0, 0), (3, 2))])
def test_an_oblong_image_turns_where_scikit_image_turns_it(margins):
    image, angles = np.pad(blobs(32), margins), np.arange(0.0, 180, 20)
    sinogram = build("operator", "radon", angles=angles).on(Grid(image.shape)).forward(image)
    assert np.linalg.norm(sinogram - transform.radon(image, angles)) < 0.01 * np.linalg.norm(sinogram)


def test_radon_gives_the_same_with_any_number_of_threads():
    operator = build("operator", "radon", views=600).on(Grid((64, 64)))
    results = []
    for count in (1, 3):
        with using_threads(count):
            results.append(operator.adjoint(operator.forward(blobs(64))))
    np.testing.assert_array_equal(*results)
    assert np.vdot(results[0], blobs(64)) == pytest.approx(np.sum(operator.forward(blobs(64)) ** 2), rel=1e-13)


@pytest.mark.parametrize("pattern", ["lines", "points", "radial"])
@pytest.mark.parametrize("shape", [(200,), (64, 51), (12, 20, 18)])
def test_a_pattern_has_its_share_and_the_centre_and_follows_the_seed(pattern, shape):
    first, again, other = (sampling_mask(pattern, shape, 0.3, np.random.default_rng(seed)) for seed in (1, 1, 2))
    assert first.mean() == pytest.approx(0.3, abs=0.04)
    assert first[tuple(size // 2 for size in shape)]
    assert (first == again).all()
    assert (first != other).any()


def test_sensitivities_are_found_from_the_centre():
    image, coils = blobs(64), ring_of_coils(4, (64, 64))
    mask = sampling_mask("lines", image.shape, 0.6, np.random.default_rng(0))
    k_space = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(coils * image, (1, 2))), (1, 2))
    assert abs(estimate_sensitivities(k_space * mask, mask) - coils)[:, image > 0.5].mean() < 0.05


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_noise_floor_finds_the_noise_behind_any_operator(scale):
    rng = np.random.default_rng(0)
    matrix = scale * sparse.random(1500, 1024, 0.02, random_state=0)
    operator = bound({"name": "own", "linear": matrix}, Grid((32, 32)))
    data = operator.forward(blobs(32) + 100) + 0.1 * scale * rng.standard_normal(1500)
    assert noise_floor(operator, data) / scale == pytest.approx(0.1, rel=0.15)
