"""Methods that are a function of (f, A, σ): the base class, its A, and `cgls` and `richardson_lucy`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from scipy.sparse.linalg import lsqr
from skimage import data

import varexp
from varexp.imaging.metrics import psnr
from varexp.models.direct.reconstructor import Reconstructor

RNG = np.random.default_rng(0)
KERNEL = np.array([[0.0, 1, 2, 1], [1, 6, 3, 0], [0, 1, 1, 0]]) / 16
SYMMETRIC = np.outer([1, 2, 1], [1, 2, 1]) / 16
IMAGE = RNG.random((7, 9)) + 0.1
KNOWN = RNG.random(IMAGE.shape) < 0.7
PHOTO = data.camera()[100:164:2, 200:280:2] / 255
BLURRED = ndimage.convolve(PHOTO, SYMMETRIC, mode="wrap") + 0.01 * RNG.standard_normal(PHOTO.shape)


def measured(image, operator, **layout):
    return varexp.simulate(image, operator, **layout), {"operator": operator, "shape": image.shape, **layout}


COUNTS = {
    "identity": (IMAGE, {}),
    "periodic": (IMAGE, {"kernel": KERNEL, "boundary": "periodic"}),
    "mirror": (IMAGE, {"kernel": KERNEL, "boundary": "mirror"}),
    "symmetric mirror": (IMAGE, {"kernel": SYMMETRIC, "boundary": "mirror"}),
    "missing data": (IMAGE, {"kernel": KERNEL, "boundary": "periodic", "data_weight": 1.0 * KNOWN}),
    "colour": (RNG.random((5, 6, 3)), {"kernel": KERNEL, "boundary": "periodic", "channel_axis": -1}),
    "free": (IMAGE, {"kernel": KERNEL, "boundary": "free"}),
    "volume": (RNG.random((5, 6, 5)), {"kernel": KERNEL.reshape(2, 3, 2), "boundary": "periodic"}),
    "mask": measured(IMAGE, {"name": "mask", "mask": KNOWN}),
    "downsample": measured(IMAGE, "downsample"),
    "radon": measured(IMAGE[:, :7], {"name": "radon", "views": 5}),
}
CASES = COUNTS | {
    "weights": (IMAGE, {"data_weight": IMAGE * KNOWN}),
    "fourier": measured(IMAGE * np.exp(1j * IMAGE), {"name": "fourier", "mask": KNOWN}),
    "real fourier": measured(IMAGE, {"name": "fourier", "mask": KNOWN, "real": True}),
}


@dataclass(frozen=True)
class Function(Reconstructor):
    function: Any = None

    def reconstruct(self, f, A, sigma):
        return self.function(f, A, sigma)


@dataclass(frozen=True)
class Landweber(Reconstructor):
    steps: int = 50
    step: float = 1.0

    def reconstruct(self, f, A, sigma):
        u = A.adjoint(f) / A.norm**2
        for _ in range(self.steps):
            u = u + self.step * A.adjoint(f - A.forward(u)) / A.norm**2
            yield u


def arguments(case):
    """The f and A that a reconstructor gets, and A as a matrix."""
    seen = []
    f, options = CASES[case]
    varexp.restore(f, model=Function(lambda f, A, _: seen.extend([f, A]) or A.plain(f)), sigma=0.1, **options)
    f, A = seen
    units = np.eye(np.prod(A.input_shape)).reshape(-1, *A.input_shape)
    return f, A, np.transpose([A.forward(unit).ravel() for unit in units])


def deblur(model, **options):
    return varexp.restore(BLURRED, model=model, kernel=SYMMETRIC, boundary="periodic", sigma=0.01, **options)


@pytest.mark.parametrize("case", CASES)
def test_the_operator_agrees_with_its_matrix(case):
    f, A, matrix = arguments(case)
    near = RNG.random(A.input_shape)
    assert_allclose(A.adjoint(f).ravel(), matrix.T @ f.ravel(), atol=1e-12)
    assert 1 - 1e-9 <= A.norm / np.linalg.norm(matrix, 2) < 1.3
    for weight in (1e-3, 2.0):
        best = np.linalg.solve(
            matrix.T @ matrix + weight * np.eye(near.size), matrix.T @ f.ravel() + weight * near.ravel()
        )
        assert_allclose(A.fit(f, near, weight).ravel(), best, atol=1e-5)


@pytest.mark.parametrize("case", ["mask", "downsample", "real fourier", "fourier", "weights"])
def test_a_fit_without_weight_is_the_nearest_image_that_fits_the_data(case):
    f, A, matrix = arguments(case)
    near = RNG.random(A.input_shape)
    nearest = near.ravel() + np.linalg.pinv(matrix, 1e-10) @ (f.ravel() - matrix @ near.ravel())
    assert_allclose(A.fit(f, near, 0).ravel(), nearest, atol=1e-7)


def assert_gives(case, u, model, steps):
    f, options = CASES[case]
    expected = varexp.restore(f, model=Function(lambda *_: u), sigma=0.1, **options).image
    assert_allclose(varexp.restore(f, model=model, steps=steps, **options).image, expected, atol=1e-9)


@pytest.mark.parametrize("case", CASES)
def test_cgls_gives_the_iterates_of_lsqr(case):
    f, A, matrix = arguments(case)
    u = lsqr(matrix, f.ravel(), atol=1e-14, btol=1e-14, conlim=0, iter_lim=4)[0]
    assert_gives(case, u.reshape(A.input_shape), "cgls", 4)


@pytest.mark.parametrize("case", COUNTS)
def test_richardson_lucy_is_the_textbooks(case):
    f, A, matrix = arguments(case)
    matrix[abs(matrix) < 1e-14] = 0
    rows, seen = matrix.any(axis=1), matrix.any(axis=0)
    u, part = np.full(len(seen), f.sum() / matrix.sum()), matrix[rows][:, seen]
    for _ in range(6):
        u[seen] *= part.T @ (f.ravel()[rows] / (part @ u[seen])) / part.sum(axis=0)
    assert_gives(case, u.reshape(A.input_shape), "richardson_lucy", 6)


@pytest.mark.parametrize("case", ["mask", "downsample", "radon", "fourier"])
def test_plain_is_the_plain_reconstruction(case):
    f, options = CASES[case]
    assert_allclose(varexp.restore(f, model="plain", **options).image, varexp.plain_reconstruction(f, **options))


def test_richardson_lucy_is_for_counts():
    with pytest.raises(varexp.InputError, match="complex"):
        varexp.restore(CASES["fourier"][0], model="richardson_lucy", **CASES["fourier"][1])
    options = {"model": "richardson_lucy", "kernel": SYMMETRIC, "boundary": "periodic"}
    with pytest.warns(UserWarning, match="negative"):
        varexp.restore(BLURRED - BLURRED.mean(), **options)
    stars = np.zeros((24, 24), np.float32)
    stars[5, 7] = 1
    image = varexp.restore(ndimage.convolve(stars, SYMMETRIC), steps=100, **options).image
    assert image.min() >= 0
    assert_allclose(image, stars, atol=1e-3)


@pytest.mark.parametrize("model", ["cgls", "richardson_lucy"])
def test_black_data_give_a_black_image(model):
    result = varexp.restore(np.zeros((8, 8)), model=model, kernel=KERNEL)
    assert result.status == "converged"
    assert not result.image.any()


def test_iterates_give_curves_and_nothing_is_invented():
    result = deblur(Landweber(steps=7), monitor=lambda u: {"psnr": psnr(u, PHOTO)})
    assert (result.status, result.iterations, result.parameters) == ("converged", 7, {"steps": 7, "step": 1.0})
    assert np.isnan([result.objective, result.gap]).all()
    assert result.history.keys() == {"iteration", "seconds", "stage", "psnr"}
    assert_allclose(result.history["psnr"], [psnr(deblur(Landweber(steps=n)).image, PHOTO) for n in range(1, 8)])


@pytest.mark.parametrize("model", ["cgls", "richardson_lucy", Landweber(), Landweber(steps=1)], ids=range(4))
def test_the_oracle_chooses_the_steps(model):
    watch = {"monitor": lambda u: {"psnr": psnr(u, PHOTO)}}
    best = deblur(model, parameters="oracle", clean=PHOTO, **watch)
    curve = deblur(model, steps=100, **watch).history["psnr"]
    assert psnr(best.image, PHOTO) > curve.max() - 0.005
    assert type(best.parameters["steps"]) is int
    assert_array_equal(best.history["psnr"], curve[: best.parameters["steps"]])


@pytest.mark.parametrize("steps", [30, 3000], ids=["huge", "infinite"])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_blow_up_is_reported(steps):
    with pytest.warns(UserWarning, match="diverged"):
        result = deblur(Landweber(steps=steps, step=4.0))
    assert result.status == "diverged"
    assert_allclose(result.image, BLURRED)


class Tensor:
    """As much of a torch tensor with gradients as matters here."""

    def __init__(self, values, gradients=True):
        self.values, self.shape, self.gradients = values, values.shape, gradients

    def detach(self):
        return Tensor(self.values, gradients=False)

    def __array__(self, dtype=None, copy=None):
        assert not self.gradients
        return self.values


def test_a_network_may_return_a_batch_of_one_tensor():
    result = deblur(Function(lambda f, A, _: Tensor(A.adjoint(Tensor(f))[None, None].astype(np.float32))))
    assert_allclose(result.image, ndimage.correlate(BLURRED, SYMMETRIC, mode="wrap"), atol=1e-6)
    assert result.image.dtype == np.float64


def test_sigma_is_known_or_estimated_and_the_data_are_a_copy():
    def spoil(f, A, sigma):
        f[:] = sigma
        return f

    f = RNG.normal(0.5, 0.1, (64, 64))
    before = f.copy()
    assert varexp.restore(f, model=Function(spoil), sigma=0.3).image[0, 0] == 0.3
    assert varexp.restore(f, model=Function(spoil)).image[0, 0] == pytest.approx(0.1, rel=0.15)
    assert_array_equal(f, before)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda f, A, sigma: None, "gave None"),
        (lambda f, A, sigma: f.T, r"shape \(40, 32\)"),
        (lambda f, A, sigma: (255 * f).astype(np.uint8), "uint8"),
        (lambda f, A, sigma: iter(()), "no image"),
        (lambda f, A, sigma: A.forward(f[1:]), "A takes an image"),
        (lambda f, A, sigma: A.fit(f, f, -1), "weight"),
    ],
)
def test_a_mistake_in_the_function_is_named(function, message):
    with pytest.raises(varexp.InputError, match=message):
        deblur(Function(function))
