"""A likely slip gets a warning, in Python, on the command line and in a sweep. An ordinary input gets none."""

import warnings

import numpy as np
import pytest
import tifffile
from scipy.ndimage import convolve

import varexp
from varexp import build
from varexp.batch import restore_path
from varexp.imaging.metrics import psnr
from varexp.imaging.psf import warn_unless_wrapping

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

WHOLE, CROP = build("dataset", "camera").load().clean, np.s_[80:208, 200:328]
NOISE = np.random.default_rng(0).standard_normal((128, 128))
NOISY = (WHOLE[CROP] + 0.05 * NOISE)[:40, :48].clip(0, 1)
BINOMIAL = np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1]) / 256
KERNELS = [
    BINOMIAL,
    np.ones((2, 4)) / 8,
    np.triu(np.ones((5, 5))) / 15,
    build("blur", "motion", length=15).kernel(),
    build("blur", "disk").kernel(),
    build("blur", "gaussian", sigma=0.5).kernel(),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sweep(*overrides):
    return varexp.run(*overrides, "curves=[]", jobs=1, mlflow=False)


def test_a_real_blur_points_to_free_unless_a_border_was_named():
    f = convolve(WHOLE, BINOMIAL)[CROP] + 0.01 * NOISE
    with pytest.warns(UserWarning, match="boundary=.?free") as caught:
        wrapped = varexp.restore(f, kernel=BINOMIAL, model="tv", tol=1e-2).image
    assert caught[0].filename == __file__
    mirrored = varexp.restore(f, kernel=BINOMIAL, model="tv", tol=1e-2, boundary="mirror").image
    assert psnr(mirrored, WHOLE[CROP]) > psnr(f, WHOLE[CROP]) > psnr(wrapped, WHOLE[CROP])
    np.testing.assert_array_equal(
        varexp.restore(f, kernel=BINOMIAL, model="tv", tol=1e-2, boundary="periodic").image, wrapped
    )


@pytest.mark.parametrize("kernel", KERNELS[:5])
@pytest.mark.parametrize("sigma", [0, 0.01, 0.03])
def test_any_real_blur_is_noticed(kernel, sigma):
    f = convolve(WHOLE, kernel)[CROP] + sigma * NOISE
    with pytest.warns(UserWarning, match="boundary=.?free"):
        warn_unless_wrapping(f, kernel)


@pytest.mark.parametrize("name", ["camera", "coins", "text", "phantom", "piecewise_affine", "checkerboard"])
def test_no_periodic_blur_is_doubted(name):
    clean = build("dataset", name, size=128).load().clean
    for kernel in KERNELS:
        for sigma in (0, 0.01, 0.1):
            f = convolve(clean, kernel, mode="wrap") + sigma * NOISE
            warn_unless_wrapping(f, kernel)


def test_a_sweep_on_a_really_blurred_file_points_to_free():
    np.save("a.npy", convolve(WHOLE, BINOMIAL)[CROP])
    with pytest.warns(UserWarning, match="boundary=.?free"):
        sweep("dataset=a.npy", "dataset.noisy=true", "blur=gaussian", "model.alpha=0.01", "stop.tol=0.1")


def test_a_noise_level_in_other_units(capsys):
    with pytest.warns(UserWarning, match=r"13 is far above the image's range.*give 0\.051"):
        varexp.restore((255 * NOISY).astype(np.uint8), model="tv", sigma=13, max_iter=5)
    with pytest.warns(UserWarning, match="far above the image's range"):
        varexp.restore(NOISY, model="tv", noise={"name": "gaussian", "sigma": 13}, max_iter=5)
    with pytest.warns(UserWarning, match="25 is far above the image's range"):
        sweep("dataset.size=16", "noise.sigma=25", "stop.max_iter=5")
    tifffile.imwrite("ct.tif", (2000 * NOISY - 1000).astype(np.int16))
    restore_path("ct.tif", "out.tif", model="tv", sigma=60.0)
    printed = capsys.readouterr().err
    assert printed.count("60 is far above the image's range") == 1 and "give 0.00183" in printed


@pytest.mark.parametrize("convert", [np.int32, np.int64, np.uint32, lambda f: f.astype(int).tolist()])
def test_wide_integers_are_not_scaled_to_black_in_silence(convert):
    with pytest.warns(UserWarning, match="becomes black"):
        varexp.restore(convert(255 * NOISY), alpha=0.1)


def test_reading_wide_integers_warns_too_and_the_command_has_no_need_to(capsys):
    counts = (4000 * NOISY).astype(np.int32)
    tifffile.imwrite("a.tif", counts)
    with pytest.warns(UserWarning, match="becomes black"):
        varexp.read_image("a.tif")
    restore_path("a.tif", "b.tif", model="tv")
    assert "Warning" not in capsys.readouterr().err
    assert psnr(tifffile.imread("b.tif") / 4000, WHOLE[CROP][:40, :48]) > psnr(NOISY, WHOLE[CROP][:40, :48]) + 3


@pytest.mark.parametrize(("white", "dtype"), [(4095, np.uint16), (16383, np.uint16), (255, np.float32), (4095, int)])
def test_dataset_white_is_named_and_scales_the_image(white, dtype):
    clean = WHOLE[CROP][::4, ::4]
    tifffile.imwrite("a.tif", np.rint(white * clean).astype(dtype))
    with pytest.warns(UserWarning, match=rf"dataset\.white.*perhaps {white}"):
        build("dataset", "file", path="a.tif").load()
    np.testing.assert_allclose(
        build("dataset", "file", path="a.tif", white=white).load().clean, clean, atol=0.5 / white
    )


def test_twelve_bits_score_as_sixteen_do_once_white_is_set():
    for white in (4095, 65535):
        tifffile.imwrite(f"{white}.tif", np.rint(white * WHOLE[CROP][::4, ::4]).astype(np.uint16))
    with pytest.warns(UserWarning, match=r"4095\.tif.*dataset\.white"):
        sixteen = sweep("dataset=4095.tif,65535.tif").set_index("image").loc[["65535.tif"]]
    twelve = sweep("dataset=4095.tif", "dataset.white=4095")
    np.testing.assert_allclose(twelve[["psnr", "ssim"]], sixteen[["psnr", "ssim"]], atol=0.01)


def test_weight_means_alpha():
    with pytest.raises(varexp.InputError, match="mean 'alpha'"):
        varexp.restore(NOISY, weight=0.1)
    with pytest.raises(varexp.InputError, match=r"mean '(model\.)?alpha1'"):
        sweep("model=tgv", "model.weight=0.1")


def test_ordinary_inputs_are_silent():
    with warnings.catch_warnings(action="error"):
        for dtype in (np.uint8, np.uint16, np.int16, np.int32):
            varexp.restore((np.iinfo(dtype).max * NOISY).astype(dtype), model="tv", sigma=0.05)
        varexp.restore(255 * NOISY, model="tv", sigma=13)
        varexp.restore(np.full((8, 8), 0.5), model="tv", sigma=0.1)
        for name in ("moon", "hubble_deep_field", "microaneurysms", "phantom3d"):
            build("dataset", name, size=12).load()


@pytest.mark.parametrize("kind", ["salt_and_pepper", "random_impulse"])
@pytest.mark.parametrize(
    ("options", "harm"),
    [
        ({"model": "tv"}, "this method keeps"),
        ({"model": "tgv", "parameters": "sure"}, "this method keeps"),
        ({"fidelity": "l1", "parameters": "paps"}, "chosen for Gaussian noise"),
    ],
)
def test_impulses_are_not_taken_for_gaussian_noise_in_silence(kind, options, harm):
    f = 255 * build("noise", kind).apply(WHOLE[CROP], np.random.default_rng(0))
    with pytest.warns(UserWarning, match=f"looks like impulses.*{harm}.*{kind}"):
        varexp.restore(f, **options, max_iter=50)
    varexp.restore(f, fidelity="l1")


def test_a_solve_that_ends_early_says_so_unless_the_user_set_the_limit():
    with pytest.warns(UserWarning, match="status max_iter after 10000 iterations. Raise max_iter"):
        varexp.restore(NOISY, alpha1=0.1, solver="cp", tol=1e-12)
    assert varexp.restore(NOISY, alpha=0.1, max_iter=3).status == "max_iter"
