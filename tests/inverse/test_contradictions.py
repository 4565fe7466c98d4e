"""Data that contradict their operator: varexp mends them, refuses them or warns. Ordinary data pass in silence."""

import warnings

import numpy as np
import pytest
from scipy import ndimage
from skimage import data, transform

import varexp
from varexp.errors import InputError
from varexp.operators.measurements.k_space import ring_of_coils

RNG = np.random.default_rng(0)
FINE = data.shepp_logan_phantom()[8:392, 8:392]
PHANTOM = FINE.reshape(64, 6, 64, 6).mean(axis=(1, 3))
CAMERA = data.camera().reshape(64, 8, 64, 8).mean(axis=(1, 3)) / 255
RADIUS = np.hypot(*np.ogrid[-32:32, -32:32])
ROUND = CAMERA * (RADIUS < 27)
QUICK = {"tol": 0, "max_iter": 12}

ANGLES = np.arange(0.0, 180, 3)
CT = {"name": "radon", "angles": ANGLES}
NOISE = RNG.normal(0, 0.1, (64, 60))


def scan(image=PHANTOM, angles=ANGLES, **fields):
    return varexp.simulate(image, {"name": "radon", "angles": angles, **fields}) + NOISE


def changed(array, where, value):
    array = array.copy()
    array[where] = value
    return array


def k_space(image, shifts=2):
    axes, noise = (-2, -1), RNG.normal(0, 0.01, (*image.shape, 2)) @ [1, 1j]
    plain = np.fft.fft2(np.fft.ifftshift(image, axes) if shifts == 2 else image, norm="ortho")
    return (np.fft.fftshift(plain, axes) if shifts else plain) + noise


SINOGRAM = scan()
STACK = np.linspace(1, 0.7, 5)[:, None, None] * SINOGRAM
LINES = (RNG.random(64) < 0.4) | (abs(np.arange(64) - 32) < 6)
POINTS = (RNG.random((64, 64)) < 0.4) | (RADIUS < 6)
UNPADDED = abs(np.arange(64) - 32) < 26
K, COILS = k_space(PHANTOM), ring_of_coils(4, (64, 64))
K_COILS = k_space(COILS * PHANTOM) * LINES
ESTIMATE = {"name": "fourier", "sensitivities": "estimate"}
HOLES = changed(np.zeros((64, 64), bool), np.s_[::12, 5:], True)
NOISY = CAMERA + RNG.normal(0, 0.01, CAMERA.shape)


def mri(mask):
    return {"name": "fourier", "mask": mask}


def inpainting(mask):
    return {"name": "mask", "mask": mask}


def silently(f, operator, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        return varexp.restore(f, operator=operator, **{**QUICK, **options})


def parts(z, axis):
    return np.stack([z.real, z.imag], axis)


# The words of the warning, the call as it was made, and the call as it was meant.
SLIPS = {
    "axis off by one": ("axis", scan(centre=33), CT, None, CT | {"centre": 33}),
    "axis off by three": ("axis", scan(centre=35), CT, None, CT | {"centre": 35}),
    "axis between bins": ("axis", scan(ROUND, centre=31.5), CT, None, CT | {"centre": 31.5}),
    "full circle": ("arc of about 360", scan(angles=2 * ANGLES), "radon", None, {"name": "radon", "arc": 360}),
    "half circle": ("arc of about 180", SINOGRAM, {"name": "radon", "arc": 360}, None, CT),
    "last view repeats the first": (
        "360",
        scan(ROUND, np.linspace(0, 360, 60)),
        "radon",
        None,
        CT | {"angles": np.linspace(0, 360, 60)},
    ),
    "radians": ("radians", SINOGRAM, CT | {"angles": np.deg2rad(ANGLES)}, None, CT),
    "TomoPy's order": ("views, slices, bins", STACK.transpose(2, 0, 1), "radon", STACK, "radon"),
    "mask on the holes": ("marks the holes", NOISY * ~HOLES, inpainting(HOLES), None, inpainting(~HOLES)),
    "mask on white holes": ("holes", changed(NOISY, HOLES, 1), inpainting(255 * HOLES), None, inpainting(~HOLES)),
    "transposed mask": ("transposed", NOISY * ~HOLES, inpainting(~HOLES.T), None, inpainting(~HOLES)),
    "mask for rows": ("along axis 0", K * LINES[:, None], mri(LINES), None, "fourier"),
    "inverted mask of k-space": ("~mask", K * LINES, mri(~LINES), None, "fourier"),
    "transposed mask of k-space": ("transposed", K * POINTS, mri(POINTS.T), None, "fourier"),
    "unshifted mask": ("fftshift", K * POINTS, mri(np.fft.ifftshift(POINTS)), None, "fourier"),
    "padding": ("padding", K * LINES * UNPADDED, mri(LINES), None, "fourier"),
    "padding of all coils": ("padding", K_COILS * UNPADDED, ESTIMATE | {"mask": LINES}, None, ESTIMATE),
    "coils last": ("counts coils", np.moveaxis(K_COILS, 0, -1), ESTIMATE, K_COILS, ESTIMATE),
    "coils and maps last": (
        "counts coils",
        np.moveaxis(K_COILS, 0, -1),
        ESTIMATE | {"sensitivities": np.moveaxis(COILS, 0, -1)},
        K_COILS,
        ESTIMATE | {"sensitivities": COILS},
    ),
    "one shift": ("fftshift", k_space(PHANTOM, 1) * LINES, "fourier", K * LINES, "fourier"),
    "one shift of a photograph": ("fftshift", k_space(CAMERA, 1), "fourier", k_space(CAMERA), "fourier"),
    "one shift at an odd size": ("fftshift", k_space(ROUND[1:, 1:], 1), "fourier", k_space(ROUND[1:, 1:]), "fourier"),
    "no shift": ("fftshift", k_space(PHANTOM, 0), "fourier", K, "fourier"),
}


@pytest.mark.parametrize(("words", "f", "operator", "right_f", "right_operator"), SLIPS.values(), ids=SLIPS)
def test_a_certain_slip_is_mended_if_varexp_chooses_and_else_named(words, f, operator, right_f, right_operator):
    right = silently(f if right_f is None else right_f, right_operator, sigma=0.05).image
    with pytest.warns(UserWarning, match=f"{words}.*So varexp|So varexp.*{words}"):
        mended = varexp.restore(f, operator=operator, sigma=0.05, **QUICK).image
    assert np.linalg.norm(mended - right) < 0.06 * np.linalg.norm(right)
    with pytest.warns(UserWarning, match=words) as caught:
        kept = varexp.restore(f, operator=operator, model="tv", alpha=0.01, tol=0, max_iter=1).image
    assert not any("So varexp" in str(each.message) for each in caught)
    assert kept.shape != right.shape or not np.allclose(kept, mended)


@pytest.mark.parametrize(
    ("words", "f", "operator", "right_f"),
    [
        ("transposed", SINOGRAM.T, CT, SINOGRAM),
        ("views, slices, bins", STACK.transpose(2, 0, 1), CT, STACK),
        ("slices, views, bins", STACK.transpose(0, 2, 1), "radon", STACK),
        ("real and imaginary", parts(K * LINES, -1), "fourier", K * LINES),
        ("real and imaginary", parts(K * LINES, 0), "fourier", K * LINES),
        ("real and imaginary", parts(K_COILS, -1), ESTIMATE, K_COILS),
    ],
    ids=["transposed", "TomoPy's order", "ASTRA's order", "parts last", "parts first", "parts of coils"],
)
def test_what_could_never_run_is_mended_or_refused_with_its_cause(words, f, operator, right_f):
    with pytest.warns(UserWarning, match=words):
        mended = varexp.restore(f, operator=operator, sigma=0.05, **QUICK).image
    np.testing.assert_allclose(mended, silently(right_f, operator, sigma=0.05).image, atol=1e-6)
    if operator is not ESTIMATE:
        with pytest.raises(InputError, match=words):
            varexp.restore(f, operator=operator, model="tv")


COUNTS = RNG.poisson(5000 * np.exp(-0.1 * (SINOGRAM - NOISE))).astype(np.uint16)


@pytest.mark.parametrize(
    ("words", "f", "operator", "options"),
    [
        ("logarithm", COUNTS, CT, {}),
        ("logarithm", COUNTS / 5000, CT, {}),
        ("logarithm", np.exp(-0.002 * scan(ROUND)), CT, {}),
        ("real and imaginary", parts(K, -1), "fourier", {"channel_axis": -1}),
        ("coils or slices", np.moveaxis(k_space(COILS * PHANTOM), 0, -1), "fourier", {"spacing": 1}),
    ],
    ids=["counts", "flat-fielded", "faint object", "parts as channels", "coils as a volume"],
)
def test_what_cant_be_right_is_refused_unless_a_model_is_named(words, f, operator, options):
    with pytest.raises(InputError, match=words):
        varexp.restore(f, operator=operator, **options)
    with pytest.warns(UserWarning, match=words):
        varexp.restore(f, operator=operator, model="tv", alpha=0.01, tol=0, max_iter=1, **options)


@pytest.mark.parametrize(
    ("where", "value"),
    [(np.s_[[20, 41]], 0), (np.s_[30:33], 30), (np.s_[:, 7], 0)],
    ids=["dead", "stuck", "blank view"],
)
def test_dead_values_are_left_out(where, value):
    f, alive = changed(SINOGRAM, where, value), changed(np.ones(SINOGRAM.shape), where, 0)
    with pytest.warns(UserWarning, match="dead.*leaves those values out"):
        mended = varexp.restore(f, operator=CT, **QUICK).image
    np.testing.assert_allclose(mended, silently(f, CT, data_weight=alive).image, atol=1e-6)
    with pytest.warns(UserWarning, match="dead.*data_weight"):
        varexp.restore(f, operator=CT, alpha=0.1, **QUICK)


BLURRED = ndimage.gaussian_filter(CAMERA, 1, mode="wrap") + RNG.normal(0, 0.005, CAMERA.shape)
WIDE = varexp.build("blur", "gaussian", sigma=3).kernel()
DOUBTFUL = {
    "truncated": ("wider than the detector", SINOGRAM[12:52], CT, {}),
    "a little truncated": ("wider than the detector", SINOGRAM[5:59], CT, {}),
    "truncated cylinder": ("wider than the detector", scan(1.0 * (RADIUS < 30))[12:52], CT, {}),
    "limited arc": ("arc of about 120", scan(angles=ANGLES / 1.5), "radon", {}),
    "shuffled views": ("order", SINOGRAM[:, RNG.permutation(60)], CT, {}),
    "a given axis": ("axis", SINOGRAM, CT | {"centre": 30}, {}),
    "noisy dead bin": ("stripe along 1 bin .20.", changed(SINOGRAM, 20, NOISE[20]), CT, {}),
    "weak bin": ("stripe", changed(SINOGRAM, 41, 0.7 * SINOGRAM[41]), CT, {}),
    "other views": ("not 30 views", SINOGRAM, {"name": "radon", "views": 30}, {}),
    "conjugate maps": ("sensitivities", K_COILS, ESTIMATE | {"sensitivities": COILS.conj()}, {}),
    "transposed maps": ("sensitivities", K_COILS, ESTIMATE | {"sensitivities": COILS.swapaxes(1, 2)}, {}),
    "magnitudes": ("magnitude", abs(K), "fourier", {}),
    "too wide a kernel": ("kernel may be wider", BLURRED, None, {"kernel": WIDE}),
    "too small a sigma": ("times the noise level", SINOGRAM + 10 * NOISE, CT, {"sigma": 0.05}),
}


@pytest.mark.parametrize("named", [{}, {"model": "tv"}], ids=["chosen", "named"])
@pytest.mark.parametrize(("words", "f", "operator", "options"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_a_misfit_is_told_with_its_likely_cause(words, f, operator, options, named):
    with pytest.warns(UserWarning, match=words):
        varexp.restore(f, operator=operator, **{"sigma": 0.1, **QUICK, **options, **named})


BOX = np.pad(np.ones((16, 16)), 24)
IMPULSES = np.where(RNG.random(SINOGRAM.shape) < 0.1, 30 * RNG.random(SINOGRAM.shape), SINOGRAM)
ORDINARY = {
    "scan": (SINOGRAM, CT, {}),
    "no noise": (SINOGRAM - NOISE, CT, {}),
    "much noise": (SINOGRAM + 20 * NOISE, CT, {}),
    "offset": (SINOGRAM + 0.5, CT, {}),
    "few views": (SINOGRAM[:, ::6], "radon", {}),
    "large weight": (SINOGRAM, CT, {"alpha": 1e3, "sigma": 0.1}),
    "fairly large weight": (SINOGRAM + 10 * NOISE, CT, {"alpha": 30}),
    "small weight": (SINOGRAM + 10 * NOISE, CT, {"alpha": 1e-6, "max_iter": 60}),
    "least squares on impulses": (IMPULSES, CT, {"alpha": 1e-6, "max_iter": 60}),
    "one iteration": (SINOGRAM, CT, {"alpha": 0.1, "max_iter": 1}),
    "impulses": (IMPULSES, CT, {"fidelity": "l1", "alpha": 1}),
    "photons": (RNG.poisson(SINOGRAM - NOISE), CT, {"fidelity": "kl", "alpha": 0.1}),
    "picture that fills its corners": (scan(CAMERA), CT, {}),
    "truncated, with room": (SINOGRAM[12:52], CT, {"shape": (64, 64)}),
    "cylinder": (scan(1.0 * (RADIUS < 20)) - NOISE, CT, {}),
    "tube and wire": (scan(1.0 * (abs(RADIUS - 28) < 1) + 5 * (RADIUS < 1)), CT, {}),
    "scikit-image": (transform.radon(PHANTOM * (RADIUS < 32), ANGLES), CT, {}),
    "scikit-image, odd": (transform.radon(ROUND[1:, 1:], 2 * ANGLES), CT | {"angles": 2 * ANGLES}, {}),
    "scikit-image, diagonal": (transform.radon(CAMERA, ANGLES, circle=False), CT | {"circle": False}, {}),
    "finer grid": (transform.radon(np.kron(ROUND, np.ones((2, 2))), ANGLES).reshape(64, 2, 60).mean(axis=1), CT, {}),
    "like slices": (np.stack([SINOGRAM] * 8) + RNG.normal(0, 0.1, (8, 64, 60)), CT, {"max_iter": 3, "alpha": 0.1}),
    "whole image and a mask": (PHANTOM, inpainting(~HOLES), {}),
    "whole k-space and a mask": (K, mri(LINES), {}),
    "photograph in k-space": (k_space(CAMERA) * POINTS, mri(POINTS), {}),
    "two legs": (k_space(np.roll(BOX, 14, 1) + np.roll(BOX, -14, 1)), "fourier", {}),
    "true zeros": (varexp.simulate(BOX, mri(POINTS)), mri(POINTS), {}),
    "coils": (K_COILS, ESTIMATE, {}),
    "coils on a photograph": (k_space(COILS * CAMERA) * LINES, ESTIMATE, {}),
    "coils and a large weight": (K_COILS, ESTIMATE, {"alpha": 10}),
    "blur and a large weight": (ndimage.convolve(CAMERA, WIDE, mode="wrap"), None, {"kernel": WIDE, "alpha": 10}),
}


@pytest.mark.parametrize(("f", "operator", "options"), ORDINARY.values(), ids=ORDINARY)
def test_ordinary_data_pass_in_silence(f, operator, options):
    assert np.isfinite(silently(f, operator, **options).image).all()


@pytest.mark.parametrize("steps", [1, 20])
def test_a_method_that_minimises_nothing_is_checked_alike(steps):
    with warnings.catch_warnings(action="error"):
        varexp.restore(SINOGRAM + 10 * NOISE, operator=CT, model="cgls", steps=steps)
    with pytest.warns(UserWarning, match="wider than the detector"):
        varexp.restore(SINOGRAM[12:52], operator=CT, model="cgls", steps=20)


@pytest.mark.parametrize(
    ("image", "angles", "cut", "within"),
    [(ROUND, ANGLES, 0, 0.03), (PHANTOM, ANGLES, 0, 0.05), (ROUND, 2 * ANGLES, 12, 0.1)],
    ids=["whole", "some views cut off", "all views cut off"],
)
def test_the_axis_is_estimated(image, angles, cut, within):
    f = scan(image, angles, centre=34.3)[cut : 64 - cut] + 0.3
    operator = {"name": "radon", "angles": angles, "centre": "estimate"}
    result = silently(f, operator, alpha=0.1, shape=(64, 64), max_iter=1)
    assert result.details["centre"] == pytest.approx(34.3 - cut, abs=within)


def test_an_axis_that_cant_be_found_is_doubted():
    with pytest.warns(UserWarning, match="estimated badly"):
        varexp.plain_reconstruction(SINOGRAM[12:52, :40], CT | {"angles": ANGLES[:40], "centre": "estimate"})


def test_the_tooth_and_the_brain_pass_in_silence(shared_data):
    tooth = np.load(shared_data / "real" / "tooth.npz")
    for step in (1, 6):
        operator = {"name": "radon", "angles": tooth["degrees"][::step]}
        silently(tooth["sinogram"][:, ::step], operator, alpha=0.1, max_iter=5)
    silently(np.load(shared_data / "real" / "brain_kspace.npy"), ESTIMATE, sigma=0.012, max_iter=5)
    with pytest.warns(UserWarning, match="axis"):
        moved = ndimage.shift(tooth["sinogram"][:, ::6], (2.5, 0), order=1)
        result = varexp.restore(moved, operator=operator, sigma=0.01, tol=0, max_iter=1)
    assert result.details["centre"] == pytest.approx(226, abs=0.15)
