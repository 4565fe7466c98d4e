import subprocess
import sys

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.ndimage import convolve

import varexp
from varexp import InputError, build, read_image
from varexp.batch import restore_path
from varexp.imaging.metrics import psnr

CLEAN = build("dataset", "camera", size=[72, 80]).load().clean * 0.6 + 0.2
NOISY = CLEAN + 0.05 * np.random.default_rng(0).standard_normal(CLEAN.shape)


def levels(image, maximum=255):
    return np.rint(image.clip(0, 1) * maximum).astype(np.min_scalar_type(maximum))


def save(name, image):
    Image.fromarray(levels(image)).save(name)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("noisy.png", NOISY)
    return tmp_path


def test_with_no_option_it_is_the_blind_method(capsys):
    restore_path("noisy.png", "out/clean.png", picture="picture.png")
    np.testing.assert_allclose(read_image("out/clean.png"), varexp.restore(read_image("noisy.png")).image, atol=1 / 255)
    assert psnr(read_image("out/clean.png"), CLEAN) > psnr(NOISY, CLEAN) + 3
    printed = capsys.readouterr()
    assert "noise sigma 0.0" in printed.out and "alpha1" in printed.out
    assert "impulses" not in printed.err
    assert read_image("picture.png").shape[1] > 4 * CLEAN.shape[1]


def test_a_tiff_keeps_its_depth_alpha_resolution_and_pages():
    alpha = levels(np.random.default_rng(1).random(CLEAN.shape), 65535)
    with tifffile.TiffWriter("stack.tif") as tiff:
        with_alpha = np.dstack([levels(NOISY / 16, 65535), alpha])
        tiff.write(with_alpha, photometric="minisblack", extrasamples=[2], resolution=(12.5, 40), resolutionunit=3)
        tiff.write((1000 * NOISY.T - 300).astype(np.float32))
    restore_path("stack.tif", "out.tif")
    with tifffile.TiffFile("out.tif") as tiff:
        first, second = (page.asarray() for page in tiff.pages)
        assert (tiff.pages[0].resolution, tiff.pages[0].resolutionunit) == ((12.5, 40), 3)
    assert (first.dtype, second.dtype) == (np.uint16, np.float32)
    np.testing.assert_array_equal(first[..., 1], alpha)
    for restored in (first[..., 0] / 65535 * 16, (second.T + 300) / 1000):
        assert psnr(restored, CLEAN) > psnr(NOISY, CLEAN) + 3


def test_grey_saved_as_rgb_is_restored_as_grey():
    save("rgb.png", np.dstack([NOISY] * 3))
    restore_path("rgb.png", "a.png")
    restore_path("noisy.png", "b.png")
    np.testing.assert_array_equal(read_image("a.png"), np.dstack([read_image("b.png")] * 3))


def test_options_reach_the_model_and_channels_stay_where_they_were():
    planes = np.stack([NOISY, NOISY[::-1]])
    np.save("planes.npy", planes)
    with pytest.raises(InputError, match=r"planes\.npy.*ambiguous.*--channel-axis"):
        restore_path("planes.npy", "out.npy")
    restore_path("planes.npy", "out.npy", channel_axis=0, model="tv:coupled=false", alpha=0.07, picture="p.pdf")
    expected = varexp.restore(planes, model="tv", coupled=False, alpha=0.07, channel_axis=0).image
    np.testing.assert_array_equal(np.load("out.npy"), expected)


def test_the_warning_about_impulses_names_an_option_that_works(capsys):
    save("speckled.png", build("noise", "salt_and_pepper").apply(CLEAN, np.random.default_rng(0)))
    restore_path("speckled.png", "blind.png")
    assert "--noise salt_and_pepper" in capsys.readouterr().err
    restore_path("speckled.png", "l1.png", noise="salt_and_pepper")
    assert "impulses" not in capsys.readouterr().err
    assert psnr(read_image("l1.png"), CLEAN) > psnr(read_image("blind.png"), CLEAN) + 3


def test_real_blur_is_not_taken_to_wrap_around():
    kernel = build("blur", "motion", length=7).kernel()
    np.savetxt("kernel.txt", kernel)
    save("blurred.png", convolve(CLEAN, kernel, mode="reflect") + (NOISY - CLEAN) / 10)
    restore_path("blurred.png", "named.png", blur="motion:length=7", picture="picture.svg")
    restore_path("blurred.png", "file.png", kernel="kernel.txt")
    restore_path("blurred.png", "periodic.png", kernel="kernel.txt", boundary="periodic")
    score = {name: psnr(read_image(f"{name}.png"), CLEAN) for name in ("blurred", "named", "file", "periodic")}
    assert score["named"] == pytest.approx(score["file"], abs=0.01)
    assert score["named"] > max(score["blurred"], score["periodic"]) + 2


def test_an_early_stop_is_said(capsys):
    restore_path("noisy.png", "out.png", model="tgv", max_iter=3)
    assert "max_iter" in capsys.readouterr().err


def test_a_flat_image_comes_back_as_it_was():
    save("flat.png", np.full((1, 9), 0.4))
    restore_path("flat.png", "out.png", picture="picture.png")
    np.testing.assert_array_equal(read_image("out.png"), read_image("flat.png"))


@pytest.mark.parametrize(("target", "picture"), [("old.png", None), ("new.png", "old.png")])
def test_nothing_is_overwritten_without_force(folder, target, picture):
    (folder / "old.png").write_text("precious")
    with pytest.raises(InputError, match=r"old\.png.*--force"):
        restore_path("noisy.png", target, picture=picture)
    assert (folder / "old.png").read_text() == "precious"
    restore_path("noisy.png", target, picture=picture, force=True)
    assert read_image("old.png").size


def test_a_bad_file_does_not_stop_a_folder(folder, capsys):
    (folder / "deeper").mkdir()
    png = (folder / "noisy.png").read_bytes()
    (folder / "a cut.png").write_bytes(png[:200])
    (folder / "deeper" / "[bold] é.JPG").write_bytes(png)
    (folder / "notes.txt").write_text("no image")
    assert restore_path(".", "out", picture="pictures") == 1
    printed = capsys.readouterr()
    assert "a cut.png: This PNG file is truncated" in printed.err
    assert "[bold] é.JPG" in printed.out and "2 of 3" in printed.out
    assert (folder / "out" / "deeper" / "[bold] é.JPG").read_bytes() == (folder / "out" / "noisy.png").read_bytes()
    assert (folder / "pictures" / "noisy.png.png").exists()

    (folder / "a cut.png").write_bytes(png)
    assert restore_path(".", "out", picture="pictures") == 0
    assert "1 of 1" in capsys.readouterr().out
    with pytest.raises(InputError, match="All its results exist"):
        restore_path(".", "out", picture="pictures")


@pytest.mark.parametrize(
    ("target", "options", "cause"),
    [
        ("out.gif", {}, "ending"),
        ("noisy.png/out.png", {}, "is a file"),
        ("out.png", {"picture": "noisy.png", "force": True}, "of its own"),
        ("out.png", {"model": "tgw"}, "'tgv'"),
        ("out.png", {"blur": "motion:15"}, "key=value"),
        ("out.png", {"blur": "motion:length=300"}, "larger than the image"),
        ("out.png", {"blur": "disk", "kernel": "k.png"}, "not both"),
        ("out.png", {"alpha": -1.0}, "^--alpha"),
        ("out.png", {"model": "mtgv", "solver": "chambolle"}, "^The solver"),
    ],
)
def test_mistakes_are_named_and_leave_no_file(folder, target, options, cause):
    with pytest.raises(InputError, match=cause):
        restore_path("noisy.png", target, **options)
    assert [path.name for path in folder.iterdir()] == ["noisy.png"]


def test_hot_pixels_are_counted_and_can_be_kept(capsys):
    hot = np.s_[10::17, 12::19]
    image = NOISY / 2
    image[hot] = 1
    save("hot.png", image)
    restore_path("hot.png", "replaced.png")
    assert f"{image[hot].size} hot pixels replaced" in capsys.readouterr().out
    restore_path("hot.png", "kept.png", keep_hot_pixels=True)
    assert "hot pixels" not in capsys.readouterr().out
    assert read_image("kept.png")[hot].min() > 0.7 > read_image("replaced.png")[hot].max()
    restore_path("hot.png", "tv.png", keep_hot_pixels=True, model="tv")


def test_a_blur_gets_pythons_choice_unless_a_part_is_named(capsys):
    kernel = build("blur", "disk", radius=2).kernel()
    f = (convolve(CLEAN, kernel) + (NOISY - CLEAN) / 5).astype(np.float32)[:40, :44]
    np.save("a.npy", f)
    released = {"boundary": "mirror", "tol": 1e-2}
    for flags, keywords in [
        ({}, {}),
        ({"model": "tv"}, released),
        ({"solver": "auto"}, released | {"parameters": "upre"}),
        ({"model": "tv", "boundary": "free"}, {"tol": 1e-2}),
    ]:
        restore_path("a.npy", "b.npy", blur="disk:radius=2", force=True, **flags)
        np.testing.assert_array_equal(np.load("b.npy"), varexp.restore(f, kernel=kernel, **flags | keywords).image)
        printed = capsys.readouterr().out
        assert "kernel 5×5" in printed and ("varexp chose" in printed) == (not flags)


def test_flags_reach_the_new_models():
    f = NOISY[:20, :24].astype(np.float32)
    np.save("a.npy", f)
    restore_path("a.npy", "b.npy", alpha=0.1, fidelity="kl", background=0.05, bounds=",0.6", epsilon=0.01, max_iter=50)
    fields = {"alpha": 0.1, "fidelity": "kl", "background": 0.05, "bounds": (None, 0.6), "epsilon": 0.01}
    np.testing.assert_array_equal(np.load("b.npy"), varexp.restore(f, model="huber_tv", max_iter=50, **fields).image)


def test_rounding_counts_as_noise_in_a_blurred_drawing():
    drawing = np.pad(np.kron([[0.8, 0.3], [0.5, 1.0]], np.ones((12, 14))), 10, constant_values=0.1)
    save("a.png", convolve(drawing, build("blur", "gaussian", sigma=1).kernel()))
    for options in ({}, {"model": "tv"}):
        restore_path("a.png", "b.png", blur="gaussian:sigma=1", force=True, **options)
        assert psnr(read_image("b.png"), drawing) > psnr(read_image("a.png"), drawing) + 10


def test_a_border_without_a_blur_is_not_ignored():
    with pytest.warns(UserWarning, match="boundary has no effect"):
        restore_path("noisy.png", "out.png", boundary="free", alpha=0.1)


@pytest.mark.parametrize("fault", ["offset", "corner", "peak"])
def test_the_faults_of_a_kernel_file_reach_the_checks(fault, capsys, caplog):
    caplog.set_level("INFO", "varexp")
    kernel = build("blur", "gaussian", sigma=1.5, size=21).kernel()
    np.save("a.npy", convolve(CLEAN, kernel, mode="wrap") + (NOISY - CLEAN) / 10)
    stored = {
        "offset": np.uint16(100 + 3e4 * kernel),
        "corner": np.fft.ifftshift(kernel),
        "peak": kernel / kernel.max(),
    }
    tifffile.imwrite("psf.tif", stored[fault])
    restore_path("a.npy", "b.npy", kernel="psf.tif", picture="picture.png")
    assert "divided by its sum, 14.1" in caplog.text if fault == "peak" else "mended" in capsys.readouterr().err
    assert psnr(np.load("b.npy"), CLEAN) > psnr(np.load("a.npy"), CLEAN) + 1.5


def test_a_background_in_the_files_levels_is_scaled_as_the_file_is(capsys):
    counts = np.random.default_rng(0).poisson(100 + 400 * CLEAN[:32, :32]).astype(np.uint16)
    tifffile.imwrite("a.tif", counts)
    restore_path("a.tif", "b.tif", fidelity="kl", background=100.0)
    assert "--background is in the levels" in capsys.readouterr().err
    assert tifffile.imread("b.tif").mean() == pytest.approx(counts.mean() - 100, rel=0.02)


def test_a_resumed_folder_draws_the_picture_that_was_interrupted(folder):
    restore_path(".", "out", picture="pictures", alpha=0.1)
    picture, result = folder / "pictures" / "noisy.png.png", folder / "out" / "noisy.png"
    drawn = picture.read_bytes()
    picture.unlink()
    result.write_text("retouched")
    assert restore_path(".", "out", picture="pictures", alpha=0.1) == 0
    assert (picture.read_bytes(), result.read_text()) == (drawn, "retouched")


KILLED = """
import os, pathlib, sys
from varexp.imaging.files.writing import replacing
if sys.argv[1] == "named":
    vars(os).pop("O_TMPFILE", None)
with replacing(pathlib.Path("out/a.png")) as file:
    print(flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize("draft", ["as the system allows", "named"])
def test_a_kill_leaves_no_draft_for_good_and_a_living_writers_is_kept(folder, draft):
    with subprocess.Popen(
        [sys.executable, "-c", KILLED, draft], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as writer:
        writer.stdout.readline()
        restore_path("noisy.png", "out/b.png", alpha=0.1)
        assert draft != "named" or len(list(folder.glob("out/.*.part"))) == 1
        writer.kill()
    restore_path("noisy.png", "out/b.png", alpha=0.1, force=True)
    assert [path.name for path in (folder / "out").iterdir()] == ["b.png"]


def test_a_sigma_in_levels_is_not_reported_as_it_was_typed(capsys):
    restore_path("noisy.png", "b.png", sigma=10.0, bounds="0,1", tol=0.1)
    said = capsys.readouterr()
    assert "divided it by 255" in said.err and "sigma 10" not in said.out
