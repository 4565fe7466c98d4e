"""What varexp chooses if it is left to, and how it reads arguments that contradict the data."""

import warnings

import numpy as np
import pytest
from scipy import ndimage, signal

import varexp
from varexp import build
from varexp.imaging.metrics import psnr
from varexp.imaging.psf import examined, wraps_around

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SCENE = build("dataset", "camera").load().clean
X = SCENE.reshape(64, 8, 64, 8).mean(axis=(1, 3))
NOISE = np.random.default_rng(0).standard_normal((128, 128))


def bell(*sides, width=1.5, at=None):
    places = np.indices(sides) - np.reshape(at or [side // 2 for side in sides], (-1, *[1] * len(sides)))
    kernel = np.exp(-(places**2).sum(axis=0) / (2 * width**2))
    return kernel / kernel.sum()


def unit(kernel):
    return kernel / kernel.sum()


K = bell(15, 15)
BLURRED = ndimage.convolve(X, K, mode="wrap") + 0.01 * NOISE[:64, :64]
SHAKE = unit(np.pad(np.tril(np.triu(np.arange(1.0, 50).reshape(7, 7) ** 2), 1), ((0, 4), (3, 1))))


def quietly(*arguments, **keywords):
    with warnings.catch_warnings(action="ignore"):
        return varexp.restore(*arguments, **keywords)


@pytest.mark.parametrize("kernel", [K, SHAKE, np.ones((2, 4)) / 8], ids=["bell", "shake", "even"])
def test_the_border_follows_the_data(kernel):
    crop = np.s_[80:176, 200:296]
    real = ndimage.convolve(SCENE, kernel)[crop] + 0.01 * NOISE[:96, :96]
    result = varexp.restore(real, kernel=kernel)
    assert result.details["boundary"] == "free" and "free border" in result.details["choice"]
    assert psnr(result.image, SCENE[crop]) > psnr(real, SCENE[crop]) + 2
    wrapped = ndimage.convolve(SCENE[crop], kernel, mode="wrap") + 0.01 * NOISE[:96, :96]
    assert varexp.restore(wrapped, kernel=kernel).details["boundary"] == "periodic"


def test_the_border_follows_the_data_in_colour_in_a_volume_and_under_an_operator():
    colours = build("dataset", "astronaut", colour=True).load().clean[:, 60:124, 180:244]
    volume = np.stack([SCENE[100 + 2 * z : 140 + 2 * z, 220:260] for z in range(32)])
    for image, kernel in ((colours, K[None, 3:-3, 3:-3]), (volume, bell(5, 7, 7)), (SCENE[200], bell(9))):
        assert wraps_around(ndimage.convolve(image, kernel, mode="wrap"), kernel)
        assert not wraps_around(signal.convolve(image, kernel, "valid"), kernel)
    for operator in ({"name": "downsample", "factor": 2}, {"name": "mask", "mask": NOISE[:64, :64] > -0.5}):
        for mode, border in (("wrap", "periodic"), ("nearest", "free")):
            f = varexp.simulate(ndimage.convolve(X, K, mode=mode), operator)
            assert quietly(f, kernel=K, operator=operator, max_iter=2).details["boundary"] == border


@pytest.mark.parametrize("named", [{"model": "tv"}, {"solver": "auto"}, {"parameters": "default"}, {"alpha": 0.002}])
def test_a_call_that_names_a_part_keeps_its_defaults_and_is_pointed_to_free(named):
    real = ndimage.convolve(X, K) + 0.01 * NOISE[:64, :64]
    with pytest.warns(UserWarning, match='boundary="free"') as caught:
        result = varexp.restore(real, kernel=K, **named)
    assert [(each.name, each.value) for each in caught[0].message.advice] == [("boundary", "free")]
    assert "choice" not in result.details and result.gap <= 1e-4 * result.objective
    np.testing.assert_array_equal(result.image, varexp.restore(real, kernel=K, boundary="periodic", **named).image)


def test_what_is_given_is_not_chosen():
    result = varexp.restore(BLURRED, kernel=K, boundary="mirror", tol=1e-5)
    assert result.gap <= 1e-5 * result.objective
    assert "border" not in result.details["choice"] and "tolerance" not in result.details["choice"]


def test_a_new_model_finds_its_border():
    real = ndimage.convolve(X, K) + 0.01 * NOISE[:64, :64]
    assert varexp.restore(real, kernel=K, model="cgls").details["boundary"] == "free"
    assert varexp.restore(BLURRED, kernel=K, model="cgls").details["boundary"] == "periodic"


BEAD = 3000 * bell(31, 31) / bell(31, 31).max() + 100
FAULTY = {
    "offset": (unit(BEAD), "flat floor"),
    "noisy offset": (unit(np.random.default_rng(0).poisson(BEAD)), "flat floor"),
    "faint offset": (unit(BEAD - 90), "flat floor"),
    "bead in counts": (BEAD.astype(np.uint16), "flat floor"),
    "corner": (np.fft.ifftshift(bell(64, 64)), "corner"),
    "odd corner": (np.fft.ifftshift(K), "corner"),
    "corner on an offset": (unit(np.fft.ifftshift(BEAD)), "corner"),
    "peak of 1": (K / K.max(), "sums to 14"),
    "peak of 255": (np.rint(255 * K / K.max()).astype(np.uint8), "sums to 3"),
    "three off": (bell(21, 21, at=(13, 13)), "shifts the image"),
    "even": (bell(16, 16, at=(7, 7)), "shifts the image"),
    "padded at one end": (np.pad(K, (0, 20)), "shifts the image"),
}


@pytest.mark.parametrize("name", FAULTY)
def test_a_faulty_kernel_is_mended_if_varexp_chooses_and_named_otherwise(name):
    kernel, cause = FAULTY[name]
    with pytest.warns(UserWarning) as caught:
        mended = varexp.restore(BLURRED, kernel=kernel).image
    assert cause in str(caught[0].message) and "has mended" in str(caught[0].message)
    assert psnr(mended, X) > psnr(varexp.restore(BLURRED, kernel=K).image, X) - 0.3
    with pytest.warns(UserWarning) as caught:
        varexp.restore(BLURRED, kernel=kernel, alpha=0.01, boundary="periodic", max_iter=2)
    assert cause in str(caught[0].message) and "mended" not in str(caught[0].message)


def test_a_kernel_that_may_have_amplified_the_data_is_left_as_it_is():
    with pytest.warns(UserWarning, match="sums to 14.*Unless that is meant"):
        result = varexp.restore(BLURRED / K.max(), kernel=K / K.max())
    assert psnr(result.image, X) > 25


@pytest.mark.parametrize("sides", [(21,), (15, 21), (11, 15, 15)])
def test_kernels_of_any_number_of_axes_are_examined(sides):
    right = bell(*sides, width=1.2)
    for faulty in (np.fft.ifftshift(right), unit(right + 0.05 * right.max()), np.roll(right, 2, -1)):
        mended, faults = examined(faulty, unit_range=True)
        assert len(faults) == 1 and faults[0].certain
        assert mended.max() == pytest.approx(right.max(), rel=0.02)
        assert mended[tuple(side // 2 for side in mended.shape)] == mended.max()


def test_ordinary_kernels_are_not_doubted():
    radius = np.hypot(*np.indices((21, 21)) - 10)
    kernels = [
        *(build("blur", "gaussian", sigma=s, size=n).kernel() for s in (0.3, 1, 2, 5, 20) for n in (None, 3, 5, 9, 25)),
        *(build("blur", "motion", length=n, angle=a).kernel() for n in (2, 5, 8, 21) for a in (0, 20, 45, 90, 135)),
        *(build("blur", "disk", radius=r).kernel(axes) for r in (0.7, 1, 3, 7.5) for axes in (1, 2, 3)),
        *(unit(np.ones(shape)) for shape in ((1, 1), (2, 2), (9, 9), (1, 16), (4, 4, 4))),
        *(unit((1 + (radius / core) ** 2) ** -power) for core in (1, 3) for power in (1, 2.5)),
        unit(np.sinc(radius / 3) ** 2),
        unit(np.sinc(radius / 2) * np.sinc(radius / 10)),
        unit(1.0 * (abs(radius - 9) < 1)),
        unit(np.exp(-np.arange(12.0) / 3)),
        bell(16, 16, at=(7.5, 7.5)),
        np.array([[0.5, 0, 0, 0, 0, 0, 0, 0, 0.5]]),
        SHAKE,
        unit(np.pad([[4.0]], 1, constant_values=1)),
        *(unit(np.random.default_rng(side).random((side, side + 2))) for side in range(2, 12)),
    ]
    assert [index for index, kernel in enumerate(kernels) if examined(kernel, unit_range=True)[1]] == []


def best_shifted_psnr(image, sharp):
    """The photographs are shifted against their scenes by a few pixels."""
    inside, best = np.s_[15:-15, 15:-15], (0, 0)

    def score(shift):
        return psnr(ndimage.shift(image, shift, order=1)[inside], sharp[inside])

    for step, reach in ((1, 5), (0.25, 3)):
        offsets = step * np.arange(-reach, reach + 1)
        best = max(((best[0] + down, best[1] + right) for down in offsets for right in offsets), key=score)
    return score(best)


def test_real_camera_shake(shared_data):
    folder = shared_data / "real" / "shake"
    kernels = np.load(folder / "kernels.npz")
    assert not any(examined(kernel, unit_range=True)[1] for kernel in kernels.values())
    scores = []
    for scene in (1, 2):
        sharp = varexp.read_image(folder / "sharp" / f"im{scene}.png")
        for name, kernel in kernels.items():
            result = varexp.restore(varexp.read_image(folder / "blurred" / f"im{scene}_{name}_img.png"), kernel=kernel)
            assert result.status == "converged" and result.details["boundary"] == "free"
            scores.append(best_shifted_psnr(result.image, sharp))
    assert np.mean(scores) >= 34.6 and min(scores) >= 31.5, scores


KNOWN = np.arange(64)[:, None].repeat(64, 1) % 12 > 0
NOISY = X + 0.08 * NOISE[:64, :64]


@pytest.mark.parametrize("scale", [np.uint8(255), 1000.0, 1e-3])
def test_the_scale_of_a_data_weight(scale):
    right = varexp.restore(KNOWN * NOISY, data_weight=KNOWN).image
    with pytest.warns(UserWarning, match="data_weight has a mean of.*has been scaled"):
        assert psnr(varexp.restore(KNOWN * NOISY, data_weight=scale * KNOWN).image, right) > 45
    with pytest.warns(UserWarning, match="data_weight has a mean of.*smooths too"):
        varexp.restore(KNOWN * NOISY, data_weight=scale * KNOWN, model="tv", max_iter=2)
    varexp.restore(KNOWN * NOISY, data_weight=scale * KNOWN, alpha=0.05 * scale)


def test_counts_as_the_weights_of_a_scan():
    phantom, scan = build("dataset", "phantom", size=48).load().clean, {"name": "radon", "views": 45}
    counts = np.random.default_rng(0).poisson(1000 * np.exp(-0.1 * varexp.simulate(phantom, scan)))
    f = -10 * np.log(counts / 1000)
    with pytest.warns(UserWarning, match="data_weight has a mean of"):
        read = varexp.restore(f, operator=scan, data_weight=counts).image
    assert psnr(read, varexp.restore(f, operator=scan, data_weight=counts / counts.mean()).image) > 40


COUNTS = (np.random.default_rng(0).poisson(100 * ndimage.convolve(X, K, mode="wrap")) + 100).astype(np.uint16)


@pytest.mark.parametrize(
    ("name", "levels", "scaled", "others"),
    [
        ("background", 100, 100 / 65535, {"fidelity": "kl", "kernel": K}),
        ("bounds", (110, None), (110 / 65535, None), {}),
        ("delta", 10, 10 / 65535, {"fidelity": "huber"}),
    ],
)
def test_a_level_in_the_units_of_integer_data(name, levels, scaled, others):
    with pytest.warns(UserWarning, match=f"{name} is in the levels.*has divided it by 65535"):
        read = varexp.restore(COUNTS, **others, **{name: levels}).image
    np.testing.assert_allclose(read, varexp.restore(COUNTS, **others, **{name: scaled}).image)
    with pytest.warns(UserWarning, match=f"{name} is in the levels.*Divide it by 65535"):
        varexp.restore(COUNTS, model="tv", max_iter=2, **others, **{name: levels})


def test_a_noise_level_in_the_units_of_integer_data():
    with pytest.warns(UserWarning, match="sigma is in the levels.*has divided it by 65535"):
        read = varexp.restore(COUNTS, sigma=12).image
    np.testing.assert_allclose(read, varexp.restore(COUNTS, sigma=12 / 65535).image)


def test_a_background_above_the_data():
    with pytest.raises(varexp.InputError, match=r"background=100\.0 is above the mean"):
        varexp.restore(COUNTS / 65535, fidelity="kl", background=100)
    with pytest.warns(UserWarning, match="above the mean"):
        varexp.restore(COUNTS / 65535, model="tv", fidelity="kl", background=100, max_iter=2)


@pytest.mark.parametrize("field", ["background", "delta"])
def test_a_field_of_another_data_term_is_not_ignored_in_silence(field):
    with pytest.warns(UserWarning, match=f"{field} has no effect"):
        varexp.restore(NOISY, **{field: 0.1})


class Tensor:
    """Behaves as PyTorch's does if it has gradients."""

    def __init__(self, values, requires_grad=True):
        self.values, self.requires_grad, self.shape = values, requires_grad, values.shape

    def detach(self):
        return Tensor(self.values, False)

    def __array__(self, dtype=None, copy=None):
        if self.requires_grad:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad.")
        return self.values


def test_tensors_with_gradients():
    np.testing.assert_array_equal(varexp.restore(Tensor(NOISY)).image, varexp.restore(NOISY).image)
    assert varexp.estimate_noise(Tensor(NOISY)) == varexp.estimate_noise(NOISY)
    plain, wrapped = (
        varexp.restore(
            wrap(BLURRED),
            kernel=wrap(K),
            operator={"name": "mask", "mask": wrap(KNOWN)},
            max_iter=5,
            model="tv",
            boundary="free",
        )
        for wrap in (np.asarray, Tensor)
    )
    np.testing.assert_array_equal(plain.image, wrapped.image)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("named", [{}, {"model": "tgv"}, {"operator": "mask"}])
def test_masked_entries_are_filled_in(lazy, named):
    f = np.ma.array(np.where(KNOWN, NOISY, -9999), mask=~KNOWN)
    f = pytest.importorskip("dask.array").from_array(f, chunks=32) if lazy else f
    result = varexp.restore(f, **named)
    assert psnr(result.image, X) > 26 and (named or "masked" in result.details["choice"])


def test_masked_entries_of_integers_in_colour_and_of_a_sinogram():
    colours = np.ma.array(np.rint(255 * np.dstack([X, X.T, X**2])).astype(np.uint8), mask=np.dstack(3 * [~KNOWN]))
    assert psnr(varexp.restore(colours).image[..., 0], X) > 32
    phantom, scan = build("dataset", "phantom", size=32).load().clean, {"name": "radon", "views": 30}
    sinogram = np.ma.array(varexp.simulate(phantom, scan))
    sinogram[:, 7] = -9999
    sinogram[:, 7] = np.ma.masked
    assert psnr(varexp.restore(sinogram, operator=scan, alpha=0.01, tol=1e-2).image, phantom) > 30
    with pytest.raises(varexp.InputError, match="masked entries, which the model 'patches' can't"):
        varexp.restore(colours, model="patches")


@pytest.mark.parametrize("named", [{}, {"model": "tv"}, {"model": "patches"}])
def test_a_complex_image(named):
    z = X * np.exp(1j * np.linspace(0, 3, 64))
    restored = varexp.restore(z + 0.08 * (NOISE[:64, :64] + 1j * NOISE[64:, 64:]), **named).image
    assert restored.dtype == np.complex128 and np.sqrt(np.mean(abs(restored - z) ** 2)) < 0.06


def test_a_last_axis_of_three_is_colour():
    f = np.dstack([NOISY, NOISY.T, NOISY[::-1]])
    for named in ({}, {"alpha": 0.1}):
        np.testing.assert_array_equal(
            varexp.restore(f, **named).image, varexp.restore(f, channel_axis=-1, **named).image
        )
    volume, colour = (varexp.restore(f, alpha=0.1, **layout).image for layout in ({"spacing": 1}, {}))
    assert not np.allclose(volume, colour)
