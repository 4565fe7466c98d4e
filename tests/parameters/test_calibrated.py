"""The rule `calibrated`, on an image that its constants were not fitted to."""

import numpy as np
import pytest
from scipy import ndimage, signal
from skimage import color, data

import varexp
from varexp.operators.measurements.noise_floor import errors_under_blur
from varexp.operators.operator import Grid

SCENE = color.rgb2gray(data.rocket())[100:356:2, 200:456:2].astype(np.float32)
CLEAN = SCENE[40:88, 40:88]
MOTION = varexp.build("blur", "motion", length=7, angle=60).kernel()
NOISE = np.random.default_rng(0).standard_normal((256, 256), np.float32)


def noisy(exact, sigma):
    return exact + sigma * NOISE[: exact.shape[0], : exact.shape[1]]


def error(result):
    return np.mean(abs(result.image - CLEAN) ** 2)


@pytest.mark.parametrize("level", [0.001, 0.05])
@pytest.mark.parametrize("name", ["blur", "mask", "downsample", "fourier", "radon"])
def test_no_other_weight_is_a_decibel_better(name, level):
    if name == "blur":
        exact, keywords = ndimage.convolve(CLEAN, MOTION, mode="wrap"), {"kernel": MOTION}
    else:
        operator = varexp.build("operator", name).drawn(Grid(CLEAN.shape), np.random.default_rng(0))
        exact, keywords = varexp.simulate(CLEAN, operator), {"operator": operator, "shape": CLEAN.shape}
    sigma = level * (float(exact.max()) if name == "radon" else 1)
    f = noisy(exact, sigma) + (1j * sigma * NOISE[-48:, -48:] if name == "fourier" else 0)
    keywords |= {"tol": 1e-3, "max_iter": 80}
    chosen = varexp.restore(f, parameters="calibrated", sigma=sigma, **keywords)
    others = [varexp.restore(f, alpha=k * chosen.parameters["alpha"], **keywords) for k in (1 / 4, 1 / 2, 2, 4)]
    assert error(chosen) < 10**0.1 * min(map(error, others))


def test_the_weight_follows_the_units_of_the_data_and_their_weights():
    def weight(f, **options):
        return varexp.restore(f, kernel=MOTION, parameters="calibrated", boundary="periodic", **options).parameters

    f = noisy(ndimage.convolve(CLEAN, MOTION, mode="wrap"), 0.01)
    usual = weight(f)["alpha"]
    assert weight(1000 * f + 500)["alpha"] == pytest.approx(1000 * usual, rel=0.1)
    with pytest.warns(UserWarning, match="data_weight"):
        assert weight(f, data_weight=np.full(f.shape, 50.0))["alpha"] == pytest.approx(50 * usual, rel=0.1)


@pytest.mark.parametrize("peak", [500, 5000])
def test_photon_noise_is_not_fitted(peak):
    scene, disk = data.camera()[80:208, 180:308] / 255, varexp.build("blur", "disk", radius=2).kernel()
    f = np.random.default_rng(0).poisson(peak * signal.convolve(scene, disk, "valid")) / peak
    results = (varexp.restore(f, kernel=disk, boundary="free", tol=1e-2, model=model) for model in (None, "tv"))
    chosen, default = (np.mean((result.image - scene[2:-2, 2:-2]) ** 2) for result in results)
    assert chosen < 10**0.05 * default


def test_a_flat_image_stays_flat():
    result = varexp.restore(np.full((40, 40), 0.5), kernel=MOTION)
    np.testing.assert_allclose(result.image, 0.5, atol=1e-6)


def test_faint_noise_and_a_wrong_kernel_show_in_the_spectrum():
    f = noisy(signal.convolve(data.gravel()[:200, :200] / 255, MOTION, "valid"), 0.001)
    level, kernel_error = errors_under_blur(f, MOTION, 2, periodic=False)
    assert level == pytest.approx(0.001, rel=0.25)
    assert kernel_error < level
    other = varexp.build("blur", "motion", length=7, angle=70).kernel()
    assert max(errors_under_blur(f, other, 2, periodic=False)) > 2 * level
