"""`varexp restore --operator`, on data that scikit-image and NumPy made."""

import numpy as np
import pytest
import scipy.io
import tifffile
from PIL import Image
from skimage.transform import radon

import varexp
from varexp import InputError, build, read_image
from varexp.batch import restore_path
from varexp.batch.measured import warn_of_sinogram
from varexp.imaging.files import read_array
from varexp.imaging.metrics import psnr

RNG = np.random.default_rng(0)
CLEAN = build("dataset", "phantom", size=40).load().clean
ANGLES = np.linspace(0, 180, 36, endpoint=False)
SINOGRAM = (radon(np.array(CLEAN), ANGLES) + 0.05 * RNG.standard_normal((40, 36))).astype(np.float32)
BRIEF = {"alpha": 0.05, "max_iter": 30, "tol": 0.0}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("scan.npz", sinogram=SINOGRAM, degrees=ANGLES)
    np.savetxt("my angles, 1.txt", ANGLES, "%g")
    return tmp_path


@pytest.mark.parametrize("angles", ["scan.npz:degrees", "my angles, 1.txt", str(ANGLES.tolist())])
def test_the_command_gives_what_python_gives(angles):
    restore_path("scan.npz:sinogram", "a.npy", operator=f"radon:angles={angles},centre=20", **BRIEF)
    expected = varexp.restore(SINOGRAM, operator={"name": "radon", "angles": ANGLES}, **BRIEF).image
    np.testing.assert_array_equal(np.load("a.npy"), expected)


def test_each_format_holds_the_result_or_says_how_it_was_scaled(capsys):
    np.save("small.npy", SINOGRAM / 100)
    for name in ("a.npy", "a.npz", "a.mat", "a.h5", "a.tif", "a.ome.tif", "a.png"):
        restore_path("small.npy", name, operator="radon", **BRIEF | {"alpha": 5e-4})
    image = np.load("a.npy")
    for name in ("a.npz", "a.mat", "a.h5", "a.tif", "a.ome.tif"):
        np.testing.assert_array_equal(read_array(name), image)
    assert f"black is 0 and white is {image.max():.4g}" in capsys.readouterr().out
    np.testing.assert_allclose(read_image("a.png"), image.clip(0) / image.max(), atol=1e-4)


def test_dead_bins_are_left_out_and_the_choice_is_stated(capsys):
    np.save("dead.npy", np.where(np.arange(40)[:, None] == 13, np.nan, SINOGRAM))
    restore_path("dead.npy", "a.tif", operator="radon", no_data=np.nan, picture="picture.png", tol=1e-2)
    assert psnr(read_image("a.tif"), CLEAN) > psnr(varexp.plain_reconstruction(SINOGRAM, "radon"), CLEAN) + 2
    assert "varexp chose: The model tv" in capsys.readouterr().out
    assert read_image("picture.png").shape[1] > 600
    np.savetxt("bins.txt", np.arange(40) == 13, "%d")
    restore_path("dead.npy", "b.tif", operator="radon", missing="bins.txt", tol=1e-2)
    np.testing.assert_array_equal(read_array("b.tif"), read_array("a.tif"))


def test_complex_data_give_a_complex_image_or_its_magnitude(capsys):
    image = CLEAN * np.exp(1j * np.linspace(0, 1, 40))
    kspace = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(image), norm="ortho"))
    kspace[1:14:2] = 0
    scipy.io.savemat("k.mat", {"kspace": kspace})
    for name in ("a.mat", "a.tif"):
        restore_path("k.mat", name, operator="fourier", picture=f"{name}.png", **BRIEF | {"alpha": 0.002})
    assert np.linalg.norm(read_array("a.mat") - image) < 0.1 * np.linalg.norm(image)
    np.testing.assert_allclose(read_array("a.tif"), abs(read_array("a.mat")), atol=1e-6)
    assert "magnitude" in capsys.readouterr().out
    with pytest.raises(InputError, match="k-space, use --operator fourier"):
        restore_path("k.mat", "b.mat")


def test_an_enlarged_photograph_keeps_its_depth_and_colours():
    small = RNG.integers(0, 256, (10, 12, 3), np.uint8)
    Image.fromarray(small).save("a.png")
    restore_path("a.png", "b.png", operator="downsample:factor=2", picture="picture.png", **BRIEF)
    expected = varexp.restore(small, operator={"name": "downsample", "factor": 2}, channel_axis=-1, **BRIEF).image
    assert read_array("b.png").dtype == np.uint8
    np.testing.assert_allclose(read_image("b.png"), expected.clip(0, 1), atol=1 / 255)


def test_a_stack_of_sinograms_becomes_a_volume():
    tifffile.imwrite("a.tif", np.stack([SINOGRAM] * 5))
    restore_path("a.tif", "b.ome.tif", operator="radon", spacing="2,1,1", picture="picture.png", **BRIEF)
    volume, spacing = varexp.read_volume("b.ome.tif")
    assert (volume.shape, spacing) == ((5, 40, 40), (2, 1, 1))
    with pytest.raises(InputError, match="volume, which PNG can't hold"):
        restore_path("a.tif", "b.png", operator="radon")


def test_a_folder_of_scans_names_their_array(folder):
    (folder / "scans").mkdir()
    np.savez("scans/a.npz", sinogram=SINOGRAM, degrees=ANGLES)
    scipy.io.savemat("scans/b.mat", {"sinogram": SINOGRAM, "degrees": ANGLES})
    assert restore_path("scans:sinogram", "out", operator="radon", **BRIEF) == 0
    np.testing.assert_array_equal(read_array("out/a.npz"), read_array("out/b.mat"))


@pytest.mark.parametrize(
    ("source", "target", "options", "cause"),
    [
        ("scan.npz", "a.npy", {"operator": "radon"}, "holds 2 arrays"),
        ("scan.npz:sinogram", "scan.npz", {"operator": "radon", "force": True}, "all else that this file holds"),
        ("scan.npz:sinogram", "a.npy", {"operator": "radon:angles=0,30"}, "angle"),
        ("scan.npz:sinogram", "a.npy", {"operator": "radon:center=3"}, "'centre'"),
        ("scan.npz:sinogram", "a.npy", {"operator": "radon:angles=none.txt"}, "No such file"),
        ("scan.npz:sinogram", "a.npy", {"shape": "8,8"}, "needs --operator"),
        ("my angles, 1.txt", "a.txt", {}, "ending of the output"),
    ],
)
def test_mistakes_are_named(source, target, options, cause):
    with pytest.raises(InputError, match=cause):
        restore_path(source, target, **options)


def test_a_sinogram_is_not_denoised_without_a_word(capsys):
    restore_path("scan.npz:sinogram", "a.npy", **BRIEF)
    assert "--operator radon" in capsys.readouterr().err
    tifffile.imwrite("views.tif", np.stack([SINOGRAM.T] * 9, axis=1))
    restore_path("views.tif", "b.tif", volume=True, **BRIEF)
    assert "--operator radon" in capsys.readouterr().err
    full = radon(np.array(build("dataset", "camera", size=48).load().clean), np.arange(0, 360, 6), circle=False)
    for sinogram in (full, SINOGRAM.T, np.uint8(10 * SINOGRAM + 20)):
        with pytest.warns(UserWarning, match="sinogram"):
            warn_of_sinogram(sinogram)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["camera", "phantom", "cell", "retina", "text", "checkerboard", "grass", "horse"])
def test_pictures_are_not_taken_for_sinograms(name):
    image = build("dataset", name, size=64).load().clean
    for picture in (image, np.pad(image, ((8, 8), (0, 0))), np.pad(np.tile(image[:, :1], 64), ((8, 8), (0, 0)))):
        warn_of_sinogram(picture)
        warn_of_sinogram(picture + 0.05 * RNG.standard_normal(picture.shape))


@pytest.mark.parametrize("ending", ["tif", "nii"])
def test_k_space_is_read_from_an_image_file_and_the_result_keeps_its_axes(ending):
    nibabel, image = pytest.importorskip("nibabel"), CLEAN[:, :30]
    k_space = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(image), norm="ortho"))
    tifffile.imwrite("k.tif", k_space)
    nibabel.save(nibabel.Nifti1Image(k_space, np.eye(4)), "k.nii")
    restore_path(f"k.{ending}", f"a.{ending}", operator="fourier", **BRIEF | {"alpha": 1e-4})
    np.testing.assert_allclose(read_array(f"a.{ending}"), image, atol=0.01)
    with pytest.raises(InputError, match="use --operator fourier"):
        restore_path(f"k.{ending}", "b.tif")


@pytest.mark.parametrize("flags", [{}, {"operator": "downsample:factor=1"}])
@pytest.mark.parametrize("target", ["b.nii", "b.npy"])
def test_a_single_nifti_slice_keeps_its_axes(flags, target):
    nibabel, image = pytest.importorskip("nibabel"), CLEAN[:, :30]
    nibabel.save(nibabel.Nifti1Image(image, np.eye(4)), "a.nii")
    restore_path("a.nii", target, **flags, **BRIEF | {"alpha": 1e-4})
    np.testing.assert_allclose(read_array(target), image, atol=0.01)


@pytest.mark.parametrize(
    "flags", [{"operator": "radon:angles=scan.npz:degrees,arc=360"}, {"operator": "radon", "memory": 1.0}]
)
def test_a_setting_that_measured_data_leave_idle_is_named(flags):
    with pytest.warns(UserWarning, match="has no effect"):
        restore_path("scan.npz:sinogram", "a.npy", **flags, **BRIEF)
