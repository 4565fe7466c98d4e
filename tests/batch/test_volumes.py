import gzip
from pathlib import Path

import numpy as np
import pytest
import tifffile

import varexp
from varexp import InputError, build
from varexp.batch import restore_path
from varexp.imaging.files import read_volume
from varexp.imaging.metrics import psnr

nibabel = pytest.importorskip("nibabel")

CLEAN = build("dataset", "phantom3d", size=[20, 24, 28]).load().clean
NOISY = (CLEAN + 0.1 * np.random.default_rng(0).standard_normal(CLEAN.shape)).astype(np.float32)
TV = {"model": "tv", "alpha": 0.05}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, array, spacing=(1, 1, 1), kind=nibabel.Nifti1Image, **options):
    image = kind(array, np.diag([*spacing, 1.0]), **options)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"a remark"))
    image.to_filename(name)


def header_of(name):
    data = Path(name).read_bytes()
    return (gzip.decompress(data) if str(name).endswith(".gz") else data)[: nibabel.load(name).dataobj.offset]


def test_with_nothing_given_a_volume_beats_its_slices():
    save("a.nii.gz", NOISY)
    restore_path("a.nii.gz", "whole.nii.gz", picture="picture.png")
    restore_path("a.nii.gz", "slices.nii.gz", volume=False)
    whole, slices = (psnr(nibabel.load(f"{name}.nii.gz").get_fdata(), CLEAN) for name in ("whole", "slices"))
    assert whole > slices + 0.5 > psnr(NOISY, CLEAN) + 2


@pytest.mark.parametrize("name", ["brain.nii.gz", "brain_b0.nii.gz"])
def test_measured_volumes_keep_their_headers(shared_data, name):
    source = shared_data / "real" / name
    restore_path(str(source), "out.nii.gz", model="tv")
    assert header_of("out.nii.gz") == header_of(source)
    before, after = nibabel.load(source).get_fdata(), nibabel.load("out.nii.gz").get_fdata()
    assert 0 < np.linalg.norm(after - before) < 0.1 * np.linalg.norm(before)


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_scaled_integers_and_each_frame_of_a_series_are_restored_with_the_files_spacing(kind):
    series = np.stack([NOISY, NOISY[::-1]], axis=-1)
    save("a.nii", series, (1, 1.5, 3), kind, dtype=np.int16)
    restore_path("a.nii", "b.nii.gz", **TV)
    assert header_of("b.nii.gz") == header_of("a.nii")
    for frame in range(2):
        expected = varexp.restore(series[..., frame], spacing=(1, 1.5, 3), **TV).image
        np.testing.assert_allclose(nibabel.load("b.nii.gz").get_fdata()[..., frame], expected, atol=2e-3)


OME = {"PhysicalSizeZ": 1500, "PhysicalSizeZUnit": "nm", "PhysicalSizeY": 0.5, "PhysicalSizeX": 0.25}


@pytest.mark.parametrize(
    ("options", "spacing"),
    [
        ({"imagej": True, "resolution": (4, 2), "metadata": {"axes": "ZYX", "spacing": 1.5}}, (1.5, 0.5, 0.25)),
        ({"ome": True, "metadata": {"axes": "ZYX", **OME}}, (1.5, 0.5, 0.25)),
        ({"imagej": True}, (1, 1, 1)),
        ({"metadata": None}, (1, 1, 1)),
        ({}, (1, 1, 1)),
    ],
)
def test_a_tiff_stack_is_a_volume_on_request(options, spacing):
    tifffile.imwrite("a.tif", NOISY, **options)
    assert read_volume("a.tif")[1] == spacing
    restore_path("a.tif", "b.tif", volume=True, **TV)
    np.testing.assert_array_equal(tifffile.imread("b.tif"), varexp.restore(NOISY, spacing=spacing, **TV).image)
    assert read_volume("b.tif")[1] == spacing


def test_each_channel_of_a_hyperstack_is_a_volume_and_pages_stay_the_default():
    stack = np.stack([NOISY, 1 - NOISY], axis=1)
    tifffile.imwrite("a.tif", stack, imagej=True, metadata={"axes": "ZCYX"})
    restore_path("a.tif", "volumes.tif", spacing="2,1,1", **TV)
    restore_path("a.tif", "pages.tif", **TV)
    expected = varexp.restore(stack[:, 1], spacing=(2, 1, 1), **TV).image
    np.testing.assert_array_equal(tifffile.imread("volumes.tif")[:, 1], expected)
    np.testing.assert_array_equal(tifffile.imread("pages.tif")[5, 1], varexp.restore(stack[5, 1], **TV).image)


def test_four_slices_in_one_page_and_arrays_with_channels():
    tifffile.imwrite("four.tif", NOISY[:4], photometric="rgb", planarconfig="separate")
    restore_path("four.tif", "a.tif", volume=True, **TV)
    np.testing.assert_array_equal(tifffile.imread("a.tif"), varexp.restore(NOISY[:4], spacing=1, **TV).image)
    both = np.stack([NOISY, NOISY[::-1]], axis=-1)
    np.save("both.npy", both)
    tifffile.imwrite("both.tif", both)
    for name, load in (("both.npy", np.load), ("both.tif", tifffile.imread)):
        restore_path(name, f"new {name}", volume=True, channel_axis=3, **TV)
        np.testing.assert_array_equal(load(f"new {name}"), varexp.restore(both, channel_axis=3, **TV).image)


def test_conversions_keep_the_voxels_and_their_spacing(capsys):
    save("a.nii", NOISY, (0.5, 1, 2))
    for source, target in (("a.nii", "b.tif"), ("b.tif", "c.nii"), ("c.nii", "d.npy")):
        restore_path(source, target, alpha=0.0, volume=True)
    assert "the NIfTI header" in capsys.readouterr().err
    assert read_volume("b.tif")[1] == (2, 1, 0.5) and nibabel.load("c.nii").header.get_zooms() == (0.5, 1, 2)
    np.testing.assert_allclose(np.load("d.npy"), NOISY, atol=1e-6)


def test_a_blur_and_missing_voxels_in_three_dimensions():
    from scipy.ndimage import convolve

    kernel = np.random.default_rng(0).random((3, 5, 3))
    np.save("kernel.npy", kernel)
    blurred = convolve(CLEAN, kernel / kernel.sum()) + (NOISY - CLEAN) / 20
    save("a.nii", np.where(np.random.default_rng(1).random(CLEAN.shape) < 0.05, np.nan, blurred))
    restore_path("a.nii", "b.nii", kernel="kernel.npy", no_data=np.nan, alpha=3e-4, picture="picture.png")
    assert psnr(nibabel.load("b.nii").get_fdata(), CLEAN) > psnr(blurred, CLEAN) + 5


def test_slabs_give_the_result_of_the_whole_volume(capsys):
    long = np.tile(NOISY, (1, 6, 1))
    save("a.nii", long)
    restore_path("a.nii", "b.nii", memory=2.8e-3, tol=1e-6, **TV)
    assert "slabs" in capsys.readouterr().out
    np.testing.assert_allclose(nibabel.load("b.nii").get_fdata(), varexp.restore(long, tol=1e-6, **TV).image, atol=2e-3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"memory": 5e-4}, r"needs 0\.00\d+ GB of memory.*0\.0005 GB are available"),
        ({"memory": 1e-5}, "pixels alone"),
        ({"spacing": "1,2"}, "3 numbers"),
        ({"kernel": "flat.npy"}, "3 axes"),
    ],
)
def test_mistakes_and_a_lack_of_memory_are_named_at_once(options, cause):
    save("a.nii", NOISY)
    np.save("flat.npy", np.ones((3, 3)))
    with pytest.raises(InputError, match=cause):
        restore_path("a.nii", "b.nii", **options)


def test_a_cut_file_is_refused():
    save("a.nii.gz", NOISY)
    Path("a.nii.gz").write_bytes(Path("a.nii.gz").read_bytes()[:-900])
    with pytest.raises(InputError, match="truncated"):
        read_volume("a.nii.gz")


def test_files_are_volumes_in_a_sweep():
    save("a.nii.gz", CLEAN, (1, 1, 2))
    tifffile.imwrite("a.tif", CLEAN)
    sample = build("dataset", "file", path="a.nii.gz", size=[10, 12, 14]).load()
    assert (sample.clean.shape, sample.spacing, sample.channel_axis) == ((10, 12, 14), (2, 2, 4), None)
    options = {"path": "a.tif", "volume": True, "spacing": [1, 1, 2], "size": [10, 12, 14]}
    stack = build("dataset", "file", **options).load()
    assert stack.spacing == sample.spacing and np.array_equal(stack.clean, sample.clean)
    assert varexp.run("dataset=a.nii.gz", "curves=[]", jobs=1, mlflow=False).psnr.item() > 22


@pytest.mark.parametrize("axes", ["TYX", "ZYX", "TZYX", "ZCYX", "TZCYX"])
@pytest.mark.parametrize("through", ["c.tif", "c.ome.tif"])
def test_units_time_and_channels_survive_between_tiff_and_nifti(axes, through):
    lengths = {"T": 2, "Z": 5, "C": 3, "Y": 6, "X": 7}
    stack = np.random.default_rng(0).random([lengths[axis] for axis in axes], np.float32)
    metadata = {"axes": axes, "spacing": 1500, "unit": "nm", "finterval": 250, "tunit": "ms"}
    tifffile.imwrite("a.tif", stack, imagej=True, resolution=(1 / 250, 1 / 500), metadata=metadata)
    for source, target in (("a.tif", "b.nii"), ("b.nii", through), (through, "d.nii")):
        restore_path(source, target, alpha=0.0, sigma=0.1)
    with tifffile.TiffFile(through) as tiff:
        assert (tiff.series[0].axes, tiff.is_ome) == (axes, "ome" in through)
        np.testing.assert_allclose(tiff.asarray(), stack, atol=1e-6)
    for name in ("b.nii", "d.nii"):
        image = nibabel.load(name)
        expected = [lengths[axis] if axis in axes else 1 for axis in "XYZTC"]
        assert [*image.shape, 1, 1][:5] == expected
        assert image.header.get_xyzt_units()[0] == "micron"
        assert image.header.get_zooms()[:3] == pytest.approx((0.25, 0.5, 1.5))
        if "T" in axes:
            assert (image.header.get_zooms()[3], image.header.get_xyzt_units()[1]) == (0.25, "sec")
        ordered = np.einsum(f"{axes}->{''.join(axis for axis in 'XYZTC' if axis in axes)}", stack)
        np.testing.assert_allclose(image.get_fdata().squeeze(), ordered, atol=1e-6)


def test_a_stack_that_was_restored_as_a_volume_is_converted_as_one():
    tifffile.imwrite("a.tif", NOISY, imagej=True)  # tifffile calls its slices channels.
    restore_path("a.tif", "b.nii", spacing="3,2,1", alpha=0.0)
    assert (nibabel.load("b.nii").shape, nibabel.load("b.nii").header.get_zooms()) == (NOISY.shape[::-1], (1, 2, 3))
