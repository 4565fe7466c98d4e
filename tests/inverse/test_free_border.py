"""`boundary="free"`: the valid convolution, its minima, and what the result holds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

import varexp
from tests.oracle import ASYMMETRIC_KERNEL, minimum
from varexp.checks import sample_image
from varexp.operators.convolution import ValidConvolution
from varexp.operators.operator import Grid

RNG = np.random.default_rng(0)
SHAPE = (9, 12)
EVEN_KERNEL = np.array([[0.3, 0.1, 0.05, 0.0], [0.1, 0.25, 0.1, 0.1]])
MAP = 0.5 + RNG.random(SHAPE)


def window(kernel, shape):
    return tuple(slice((size - 1) // 2, (size - 1) // 2 + side) for size, side in zip(kernel.shape, shape, strict=True))


def valid(u, kernel):
    """NaN marks whatever depends on a pixel outside u."""
    blurred = ndimage.convolve(u, kernel, mode="constant", cval=np.nan)
    return blurred[window(kernel, np.subtract(u.shape, kernel.shape) + 1)]


def valid_matrix(kernel, shape):
    whole = tuple(np.add(shape, kernel.shape) - 1)
    return np.array([valid(one.reshape(whole), kernel).ravel() for one in np.eye(np.prod(whole))]).T, whole


@pytest.mark.parametrize("size", [(4,), (3, 3), (2, 5), (4, 1), (2, 3, 4)])
def test_the_blur_is_scipy_s_where_no_pixel_from_outside_enters(size):
    kernel = RNG.random(size) + 0.1
    blur = ValidConvolution.onto(Grid((7, 9, 5)[: len(size)], channels=2), kernel)
    u, y = RNG.random(blur.input_shape), RNG.random(blur.output_shape)
    assert_allclose(blur.forward(u), [valid(channel, kernel) for channel in u])
    assert np.vdot(blur.forward(u), y) == pytest.approx(np.vdot(u, blur.adjoint(y)))
    assert_allclose(u[blur.window], [channel[window(kernel, y.shape[1:])] for channel in u])


def assert_true_gap(result, best):
    assert result.status == "converged"
    assert result.objective == pytest.approx(best, rel=1e-4)
    assert (result.history["objective"] - result.history["gap"] <= best * (1 + 1e-6)).all()


@pytest.mark.parametrize(
    ("model", "fields"),
    [
        ("tv", {"alpha": 0.02}),
        ("tv", {"alpha": 0.02 * MAP}),
        ("tv", {"alpha": 0.02, "data_weight": MAP * (MAP > 0.7)}),
        ("tv", {"alpha": 0.02, "bounds": (0.3, 0.8)}),
        ("tv", {"alpha": 0.3, "fidelity": "l1"}),
        ("tv", {"alpha": 0.2, "fidelity": "huber", "delta": 0.05}),
        ("tv", {"alpha": 0.03, "fidelity": "kl", "background": 0.1}),
        ("tgv", {"alpha1": 0.02}),
        ("anisotropic_tv", {"alpha": 0.02}),
        ("huber_tv", {"alpha": 0.02, "epsilon": 0.02}),
        ("hessian", {"alpha": 0.02}),
        ("ictv", {"alpha1": 0.02}),
    ],
    ids=lambda each: each if isinstance(each, str) else "-".join(each),
)
@pytest.mark.parametrize("kernel", [ASYMMETRIC_KERNEL, EVEN_KERNEL], ids=["odd", "even"])
def test_each_model_reaches_the_minimum_with_a_true_gap(model, fields, kernel):
    f, (matrix, whole) = abs(sample_image(SHAPE)), valid_matrix(kernel, SHAPE)
    stop = {"name": "relative_gap", "every": 9}
    result = varexp.restore(f, model=model, kernel=kernel, boundary="free", stop=stop, **fields)
    fields = dict(fields)
    if np.ndim(fields.get("alpha")):
        margins = [((size - 1) // 2, size // 2) for size in kernel.shape]
        fields["alpha"] = np.pad(fields["alpha"], margins, "edge")
    root = np.sqrt(fields.pop("data_weight", np.ones(SHAPE)))
    assert_true_gap(result, minimum(root * f, model, matrix=root.reshape(-1, 1) * matrix, shape=whole, **fields))
    assert_allclose(
        result.image, result.states[0].x[0][window(kernel, SHAPE)].clip(*fields.get("bounds", (0, 9))), atol=0.05
    )


def test_a_volume():
    kernel, f = RNG.random((2, 3, 2)) / 6, RNG.random((5, 6, 5))
    result = varexp.restore(f, alpha=0.02, kernel=kernel, boundary="free", spacing=(2, 1, 1))
    matrix, whole = valid_matrix(kernel, f.shape)
    assert result.image.shape == f.shape
    assert_true_gap(result, minimum(f, "tv", alpha=0.02, matrix=matrix, shape=whole, spacing=(2, 1, 1)))


def test_uncoupled_colours_are_grey_images():
    f = np.moveaxis(sample_image((3, *SHAPE)), 0, -1)
    result = varexp.restore(f, alpha=0.02, kernel=EVEN_KERNEL, boundary="free", channel_axis=-1, coupled=False)
    matrix, whole = valid_matrix(EVEN_KERNEL, SHAPE)
    assert result.image.shape == f.shape
    assert_true_gap(result, sum(minimum(f[..., c], "tv", alpha=0.02, matrix=matrix, shape=whole) for c in range(3)))


def test_an_operator_acts_after_the_blur():
    f, (matrix, whole) = sample_image((5, 6)), valid_matrix(ASYMMETRIC_KERNEL, (10, 12))
    operator = {"name": "downsample", "factor": 2}
    result = varexp.restore(f, alpha=0.005, kernel=ASYMMETRIC_KERNEL, boundary="free", operator=operator)
    matrix = matrix.reshape(5, 2, 6, 2, -1).mean((1, 3)).reshape(f.size, -1)
    assert result.image.shape == (10, 12)
    assert_true_gap(result, minimum(f, "tv", alpha=0.005, matrix=matrix, shape=whole))


def test_a_result_predicts_the_data_from_its_own_margin():
    f, model = sample_image(SHAPE), varexp.build("model", "tv", alpha=0.02, kernel=EVEN_KERNEL, boundary="free")
    result = varexp.restore(f, model=model)
    assert_allclose(model.predict(result), valid(result.states[0].x[0], EVEN_KERNEL))
    assert_allclose(model.predict(result.image), ndimage.convolve(result.image, EVEN_KERNEL, mode="nearest"))


def test_a_crop_of_a_blurred_scene_is_restored_better_than_under_the_other_borders():
    blobs = ndimage.gaussian_filter(np.random.default_rng(2).standard_normal((48, 56)), 2)
    scene, kernel = 1.0 * (blobs > 0), np.eye(7) / 7
    clean = scene[3:-3, 3:-3]
    f = valid(scene, kernel) + 0.003 * np.random.default_rng(1).standard_normal(clean.shape)
    free, mirror = (varexp.restore(f, alpha=5e-4, kernel=kernel, boundary=b, tol=1e-3) for b in ("free", "mirror"))
    assert np.linalg.norm(free.image - clean) < 0.7 * np.linalg.norm(mirror.image - clean)


@pytest.mark.parametrize("rule", ["oracle", "upre", "aps", "cps"])
def test_the_rules_choose_a_weight_that_sharpens(rule):
    scene = 1.0 * (ndimage.gaussian_filter(np.random.default_rng(2).standard_normal((30, 34)), 3) > 0)
    clean = scene[1:-1, 1:-1]
    f = valid(scene, ASYMMETRIC_KERNEL) + 0.02 * np.random.default_rng(1).standard_normal(clean.shape)
    options = {"kernel": ASYMMETRIC_KERNEL, "boundary": "free", "sigma": 0.02, "clean": clean, "tol": 1e-3}
    result = varexp.restore(f, model="tv", parameters=rule, monitor=lambda u: {"error": np.std(u - clean)}, **options)
    assert np.linalg.norm(result.image - clean) < 0.5 * np.linalg.norm(f - clean)
