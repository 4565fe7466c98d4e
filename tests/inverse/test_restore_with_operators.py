"""`restore` with an operator, as a user calls it."""

import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator
from skimage import transform

import varexp
from varexp.errors import InputError

SHAPE = (12, 10)
RNG = np.random.default_rng(0)
IMAGE = 0.2 + 0.6 * (np.hypot(*np.ogrid[-5:7, -6:4]) < 3.5)
MATRIX = RNG.standard_normal((70, 120)) / 10
DATA = MATRIX @ IMAGE.ravel() + 0.01 * RNG.standard_normal(70)
MASK = RNG.random(SHAPE) < 0.6
ANGLES = np.arange(0.0, 180, 15)


def disc(size):
    y, x = np.mgrid[:size, :size] / size
    return 1.0 * (np.hypot(y - 0.35, x - 0.6) < 0.15) + 0.5 * ((abs(y - 0.7) < 0.06) & (abs(x - 0.45) < 0.2))


def tv(data, operator, **options):
    return varexp.restore(data, operator=operator, **{"alpha": 0.01, **options})


def into_one_buffer(x, buffer=np.empty(70)):  # noqa: B008
    buffer[:] = MATRIX @ x.ravel()
    x[...] = 0
    return buffer


@pytest.mark.parametrize(
    "operator",
    [
        sparse.coo_matrix(MATRIX),
        sparse.dok_array(MATRIX),
        MATRIX.tolist(),
        LinearOperator(MATRIX.shape, MATRIX.dot, MATRIX.T.dot),
        (MATRIX.dot, MATRIX.T.dot),
        (into_one_buffer, lambda y: (y @ MATRIX).reshape(SHAPE).astype(np.float32)),
    ],
    ids=["coo", "dok", "list", "LinearOperator", "flat functions", "untidy functions"],
)
def test_every_form_of_an_operator_gives_the_same_image(operator):
    expected = tv(DATA, MATRIX, shape=SHAPE).image
    np.testing.assert_allclose(tv(DATA.reshape(7, 10), operator, shape=SHAPE).image, expected, atol=2e-3)


def test_a_pylops_operator_brings_its_shapes():
    pylops = pytest.importorskip("pylops")
    operator = pylops.Restriction(SHAPE, [0, 2, 3, 6, 8, 11], axis=0)
    assert tv(operator @ IMAGE, operator).image.shape == SHAPE
    with pytest.raises(InputError, match="transposed"):
        tv((operator @ IMAGE).T, operator)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_scale_of_an_operator_changes_nothing(scale):
    plain, scaled = (varexp.restore(s * DATA, operator=s * MATRIX, shape=SHAPE) for s in (1, scale))
    assert scaled.status == "converged"
    assert scaled.iterations <= 2 * plain.iterations
    np.testing.assert_allclose(scaled.image, plain.image, atol=2e-3)


def test_a_complex_matrix_gives_a_complex_image_unless_told_otherwise():
    matrix = MATRIX + 1j * MATRIX[::-1, ::-1]
    assert abs(tv(matrix @ (1j * IMAGE).ravel(), matrix, shape=SHAPE, alpha=1e-3).image - 1j * IMAGE).max() < 0.05
    real = tv(matrix @ IMAGE.ravel(), {"name": "own", "linear": matrix, "real": True}, shape=SHAPE, alpha=1e-3).image
    assert real.dtype == np.float64
    assert abs(real - IMAGE).max() < 0.05


def test_a_matrix_acts_on_a_colour_image_in_the_users_order():
    image = np.stack([IMAGE, 1 - IMAGE, IMAGE**2], axis=-1)
    matrix = sparse.diags_array(RNG.uniform(1, 2, image.size))
    result = tv(matrix @ image.ravel(), matrix, shape=image.shape, channel_axis=-1, alpha=1e-4)
    np.testing.assert_allclose(result.image, image, atol=1e-2)


@pytest.mark.parametrize(
    ("data", "operator", "options", "cause"),
    [
        (DATA, MATRIX, {}, "shape"),
        (IMAGE.reshape(-1, 1), np.eye(120), {}, "shape"),
        (IMAGE, "downsample", {"channel_axis": -1}, "signal with 10 channels"),
        (IMAGE, "downsample", {"channel_axis": 1.5}, "whole number"),
        (IMAGE, {"name": "fourier", "sensitivities": IMAGE}, {}, "For one coil"),
        (DATA, MATRIX, {"shape": (12, 11)}, "one column for each of the 132"),
        (DATA, MATRIX.T, {"shape": SHAPE}, "transposed"),
        (DATA, MATRIX, {"shape": (12.5, 10)}, "whole numbers"),
        (DATA, MATRIX * np.nan, {"shape": SHAPE}, "NaN"),
        (DATA * np.nan, MATRIX, {"shape": SHAPE}, "NaN"),
        (DATA, 0 * MATRIX, {"shape": SHAPE}, "to 0"),
        (DATA, MATRIX.dot, {"shape": SHAPE}, "adjoint too"),
        (DATA, LinearOperator(MATRIX.shape, MATRIX.dot), {"shape": SHAPE}, "adjoint raised"),
        (DATA, (MATRIX.dot, np.linalg.pinv(MATRIX).dot), {"shape": SHAPE}, "adjoint is wrong:"),
        (DATA, (MATRIX.dot, (1.01 * MATRIX).T.dot), {"shape": SHAPE}, "Divide it by 1.01"),
        (DATA, (lambda x: MATRIX @ x + 1, MATRIX.T.dot), {"shape": SHAPE}, "not linear"),
        (IMAGE, MASK, {"shape": SHAPE}, "Give a mask as"),
        (IMAGE, "mask", {}, "needs its field mask"),
        (IMAGE, {"name": "mask", "mask": MASK.T}, {}, "mask has the shape"),
        (IMAGE, {"name": "mask", "mask": IMAGE}, {}, "data_weight"),
        (IMAGE * 1j, "downsample", {}, "complex"),
        (IMAGE, "downsample", {"shape": SHAPE}, "doesn't fit"),
        (np.ones((8, 8, 4)), "downsample", {}, "channel_axis"),
        (np.ones((6, 8, 8), complex), "fourier", {}, "coils"),
        (IMAGE * 1j, "fourier", {"bounds": (0, 1)}, "complex"),
        (IMAGE * 1j, {"name": "fourier", "real": True}, {"fidelity": "kl"}, "complex"),
        (np.ones((12, 20)), {"name": "radon", "angles": ANGLES}, {}, "transposed"),
        (np.ones((20, 11)), {"name": "radon", "angles": ANGLES}, {}, "12 angles"),
        (transform.radon(disc(32), np.arange(32) * 180 / 32).T, "radon", {}, "transposed"),
        (IMAGE, None, {"shape": (6, 5)}, "Without an operator"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_slip_is_refused_with_its_cause(data, operator, options, cause):
    with pytest.raises(InputError, match=cause):
        tv(data, operator, **options)


def test_radians_and_uncentred_k_space_are_doubted():
    with pytest.warns(UserWarning, match="radians"):
        tv(transform.radon(disc(16), ANGLES), {"name": "radon", "angles": np.deg2rad(ANGLES)}, max_iter=1, tol=0)
    with pytest.warns(UserWarning, match="fftshift"):
        tv(np.fft.fft2(IMAGE), "fourier", max_iter=1, tol=0)


def test_what_lies_outside_a_mask_leaves_no_trace():
    given = {"name": "mask", "mask": MASK}
    expected = tv(IMAGE, given).image
    for data, operator in [
        (np.where(MASK, IMAGE, np.nan), given),
        (np.where(MASK, IMAGE, -9999), given),
        (np.where(MASK, IMAGE, np.nan), "mask"),
        (np.ma.masked_array(IMAGE, ~MASK), "mask"),
    ]:
        np.testing.assert_array_equal(tv(data, operator).image, expected)


def test_a_data_weight_has_the_shape_of_the_data():
    k_space, weight = varexp.simulate(IMAGE, "fourier"), 1.0 * MASK
    weight[6, 5] = 1
    weighted = tv(np.where(weight, k_space, np.nan), {"name": "fourier", "mask": np.ones(SHAPE)}, data_weight=weight)
    assert weighted.objective == pytest.approx(tv(k_space * weight, "fourier").objective, rel=2e-4)


def test_pixels_are_scaled_and_counts_are_not():
    pixels = (255 * IMAGE).astype(np.uint8)
    assert tv(pixels, "downsample").image.mean() == pytest.approx(pixels.mean() / 255, rel=1e-3)
    counts = np.rint(transform.radon(100 * disc(16), ANGLES)).astype(np.uint16)
    assert tv(counts, "radon", alpha=10).image.mean() == pytest.approx(100 * disc(16).mean(), rel=0.02)


@pytest.mark.parametrize("size", [32, 33])
def test_a_sinogram_of_scikit_image_is_reconstructed_in_place(size):
    image = disc(size)
    sinogram = transform.radon(image, ANGLES).astype(np.float32)
    result = tv(sinogram, {"name": "radon", "angles": ANGLES}, bounds=(0, None), tol=0, max_iter=300)
    assert result.image.dtype == np.float32
    assert np.linalg.norm(result.image - image) < 0.1 * np.linalg.norm(image)
    np.testing.assert_allclose(ndimage.center_of_mass(result.image), ndimage.center_of_mass(image), atol=0.02)


@pytest.mark.parametrize("operator", ["downsample", "fourier", {"name": "radon", "views": 12}], ids=str)
@pytest.mark.parametrize("layout", ["colour", "volume"])
def test_colour_and_volumes_come_back_as_they_were(operator, layout):
    image = np.stack([disc(16) * level for level in (1, 0.9, 0.8, 0.7, 0.6, 0.5)])
    image, options = (image.T, {"channel_axis": -1}) if layout == "colour" else (image, {"spacing": (2, 1, 1)})
    result = tv(varexp.simulate(image, operator, **options), operator, alpha=1e-3, tol=0, max_iter=30, **options)
    assert np.linalg.norm(result.image - image) < 0.5 * np.linalg.norm(image)


@pytest.mark.parametrize("rule", ["default", "oracle", "paps"])
@pytest.mark.parametrize("name", ["mask", "fourier", "radon"])
def test_rules_beat_the_plain_reconstruction(name, rule):
    image, rng = disc(24), np.random.default_rng(0)
    mask = (rng.random(image.shape) < 0.5) | (np.hypot(*np.ogrid[-12:12, -12:12]) < 3)
    operator = {"name": name, "angles": ANGLES} if name == "radon" else {"name": name, "mask": mask}
    data = varexp.simulate(image, operator)
    noise = rng.standard_normal((*data.shape, 2)) @ [0.1, 0.1j]
    data = data + (noise if name == "fourier" else noise.real)
    result = varexp.restore(data, operator=operator, parameters=rule, sigma=0.1, clean=image, tol=1e-2)
    plain = varexp.plain_reconstruction(data, operator)
    assert np.linalg.norm(result.image - image) < 0.8 * np.linalg.norm(plain - image)


@pytest.mark.parametrize("name", ["sparse", "radon", "fourier"])
def test_edges_are_not_taken_for_noise(name):
    rng, image = np.random.default_rng(0), varexp.build("dataset", "phantom", size=64).load().clean
    operator = {
        "sparse": sparse.random(2400, image.size, 0.005, random_state=0),
        "radon": {"name": "radon", "angles": np.arange(0.0, 180, 2)},
        "fourier": {
            "name": "fourier",
            "mask": (rng.random((64, 64)) < 0.5) | (np.hypot(*np.ogrid[-32:32, -32:32]) < 4),
        },
    }[name]
    exact = varexp.simulate(image, operator)
    sigma = 0.01 * exact.std()
    data = exact + sigma * (rng.standard_normal((*exact.shape, 2)) @ [1, 1j if name == "fourier" else 0])
    blind, told = (
        varexp.restore(data, operator=operator, shape=image.shape, model="tv", max_iter=1, **options).parameters[
            "alpha"
        ]
        for options in ({}, {"sigma": sigma})
    )
    assert 0.7 < blind / told < 2


def test_few_random_measurements_are_not_taken_for_noise():
    image = varexp.build("dataset", "phantom", size=24).load().clean
    matrix = np.random.default_rng(0).standard_normal((400, image.size))
    result = varexp.restore(matrix @ image.ravel(), operator=matrix, shape=image.shape, tol=1e-2)
    assert np.sqrt(np.mean((result.image - image) ** 2)) < 0.01


def test_a_pylops_operator_is_complex_if_its_values_are():
    pylops = pytest.importorskip("pylops")
    phases = np.exp(1j * np.arange(IMAGE.size))
    operator = pylops.Diagonal(phases)
    data = varexp.simulate(IMAGE, operator)
    np.testing.assert_allclose(data, phases * IMAGE.ravel())
    np.testing.assert_allclose(tv(data, operator, shape=SHAPE, alpha=1e-5).image, IMAGE, atol=1e-3)
    with pytest.raises(InputError, match="dtype='complex128'"):
        varexp.simulate(IMAGE, pylops.VStack([operator, pylops.Identity(IMAGE.size)]))


@pytest.mark.parametrize(
    ("field", "operator", "options"),
    [
        ("operator.views", {"name": "radon", "views": 10**6}, {}),
        ("operator.bins", {"name": "radon", "bins": 10**9}, {}),
        ("operator.centre", {"name": "radon", "centre": 1e9}, {}),
        ("operator.centre", {"name": "radon", "centre": np.inf}, {}),
        ("operator.coils", {"name": "fourier", "coils": 10**6}, {}),
        ("operator.factor", {"name": "downsample", "factor": 10**4}, {}),
        ("operator.factor", {"name": "downsample", "factor": (1, 10**9), "filter": "bicubic"}, {}),
        ("shape=", "radon", {"shape": (10**5, 10**5)}),
        ("shape=", (np.ravel, np.ravel), {"shape": (10**4,) * 3}),
    ],
)
def test_an_absurd_size_is_refused_by_its_name(field, operator, options):
    with pytest.raises(InputError, match=field):
        tv(transform.radon(disc(16), ANGLES), operator, **options)


def test_an_array_may_be_a_list_or_a_file(tmp_path):
    coils = np.stack([IMAGE, 1j * IMAGE[::-1]])
    np.savez(path := tmp_path / "scan.npz", mask=MASK, coils=coils)
    np.savetxt(tmp_path / "angles.txt", ANGLES)
    for name, field, array, source in [
        ("radon", "angles", ANGLES, str(tmp_path / "angles.txt")),
        ("mask", "mask", MASK, f"{path}:mask"),
        ("fourier", "mask", MASK, f"{path}:mask"),
        ("fourier", "sensitivities", coils, f"{path}:coils"),
    ]:
        expected = varexp.simulate(IMAGE, {"name": name, field: array})
        for value in (array.tolist(), source):
            np.testing.assert_array_equal(varexp.simulate(IMAGE, {"name": name, field: value}), expected)
    with pytest.raises(InputError, match=r"operator\.sensitivities.*estimat"):
        varexp.simulate(IMAGE, {"name": "fourier", "sensitivities": "estimat"})
