"""`wavelet_l1` and `nuclear_tv`, beyond the cases that every model has."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varexp
from tests.inverse.test_free_border import assert_true_gap, valid_matrix
from tests.oracle import ASYMMETRIC_KERNEL, minimum, wavelet_details
from varexp.checks import check_functional, check_operator, sample_image
from varexp.models.nuclear_tv import NuclearNorms
from varexp.models.wavelet_l1 import WaveletDetails
from varexp.terms import Grid

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("wavelet", ["haar", "db2", "db4", "db10", "sym4", "coif1"])
@pytest.mark.parametrize("shape", [(16, 8), (13, 7), (1, 5), (11,), (3, 4, 5)])
def test_the_transform_is_pywavelets_at_any_size(wavelet, shape):
    x, rows = RNG.standard_normal(shape), wavelet_details(shape, wavelet, 3)
    transform = WaveletDetails(wavelet, 3).on(Grid(shape))
    details = transform.forward(x)
    assert_allclose(np.sort(details[details != 0]), np.sort(rows @ x.ravel()), atol=1e-10)
    assert_allclose(transform.forward(transform.adjoint(details)), details, atol=1e-9)


def test_the_adjoint_in_colour():
    check_operator(WaveletDetails("db3", 9).on(Grid((9, 6), channels=3)))


@pytest.mark.parametrize(
    ("model", "shape", "fields"),
    [
        ("wavelet_l1", (9, 12), {"kernel": ASYMMETRIC_KERNEL, "boundary": "mirror", "bounds": (0.3, 0.8)}),
        ("wavelet_l1", (9, 12), {"data_weight": 1.0 * (RNG.random((9, 12)) > 0.3), "fidelity": "l1"}),
        ("wavelet_l1", (3, 7, 8), {}),
        ("wavelet_l1", (3, 7, 8), {"coupled": True}),
        ("wavelet_l1", (3, 5, 4), {"spacing": (1, 1, 1)}),
        ("nuclear_tv", (3, 5, 6), {"kernel": ASYMMETRIC_KERNEL, "boundary": "periodic"}),
        ("nuclear_tv", (3, 5, 6), {"fidelity": "l1", "bounds": (0.3, 0.8)}),
        ("nuclear_tv", (3, 2, 3, 4), {"spacing": (2, 1, 1)}),
    ],
)
def test_the_minimum_with_a_true_gap(model, shape, fields):
    f, alpha = sample_image(shape), 0.5 if "fidelity" in fields else 0.05
    colour = {"channel_axis": 0} if f.ndim > len(fields.get("spacing", (1, 1))) else {}
    result = varexp.restore(f, model=model, alpha=alpha, **colour, **fields)
    assert_true_gap(result, minimum(f, model, alpha=alpha, **fields))


def test_wavelets_under_a_free_border():
    f, (matrix, whole) = sample_image((9, 12)), valid_matrix(ASYMMETRIC_KERNEL, (9, 12))
    result = varexp.restore(f, model="wavelet_l1", alpha=0.02, kernel=ASYMMETRIC_KERNEL)
    assert result.details["boundary"] == "free"
    assert_true_gap(result, minimum(f, "wavelet_l1", alpha=0.02, matrix=matrix, shape=whole))


def test_a_bound_that_takes_a_linear_solve_reaches_other_solvers_on_larger_images():
    options = {"model": "wavelet_l1", "alpha": 0.05, "kernel": ASYMMETRIC_KERNEL, "boundary": "periodic", "tol": 1e-2}
    assert varexp.restore(sample_image((33, 35)), solver="pdr", **options).status == "converged"


@pytest.mark.parametrize(
    ("fields", "message"), [({"wavelet": "bior2.2"}, "orthogonal wavelet|PyWavelets"), ({"levels": 0}, "levels")]
)
def test_bad_fields(fields, message):
    with pytest.raises(varexp.InputError, match=message):
        varexp.build("model", "wavelet_l1", **fields)


@pytest.mark.parametrize("shape", [(2, 3, 40), (3, 2, 40), (3, 5, 400)])
def test_nuclear_norms_agree_with_the_svd(shape):
    z = RNG.standard_normal(shape)
    z[1, :, :10], z[..., 10] = 2 * z[0, :, :10], 0
    left, values, right = np.linalg.svd(np.moveaxis(z, -1, 0), full_matrices=False)
    assert NuclearNorms(1.5).value(z) == pytest.approx(1.5 * values.sum(), rel=1e-13)
    clipped = left * np.minimum(values, 1.5)[:, None] @ right
    assert_allclose(NuclearNorms(1.5).dual_feasible(z), np.moveaxis(clipped, 0, -1), atol=1e-12)


def test_nuclear_norms_are_a_functional():
    check_functional(NuclearNorms(0.7), layouts=["colour"])


def test_nuclear_tv_of_a_grey_image_is_tv():
    tv, nuclear = (varexp.restore(sample_image(), model=model, sigma=0.1) for model in ("tv", "nuclear_tv"))
    assert np.array_equal(tv.image, nuclear.image)
