import csv
import hashlib
import pickle
import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
import scipy.io
import skimage
from PIL import Image
from scipy.signal import convolve2d

import varexp
from varexp import InputError, build
from varexp.imaging.datasets.download import PUBLISHED, find_file
from varexp.registry import lookup, names

CONTENT = b"an image"
CHECKSUM = hashlib.sha256(CONTENT).hexdigest()


def having(module):
    return [name for name in names("dataset") if lookup("dataset", name).__module__.endswith(module)]


def load(name, **fields):
    return build("dataset", name, **fields).load()


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("VAREXP_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The address of a file on loopback, and the file."""
    folder = tmp_path / "served"
    folder.mkdir()
    (folder / "a.png").write_bytes(CONTENT)
    monkeypatch.setenv("VAREXP_OFFLINE", "0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{http.server_port}/a.png", folder / "a.png"
        http.shutdown()


@pytest.mark.parametrize("name", having("bundled"))
def test_bundled_images_are_scikit_images(name):
    theirs = getattr(skimage.data, name)()
    theirs = skimage.img_as_float(theirs[0] if name == "stereo_motorcycle" else theirs)
    theirs = skimage.color.rgb2gray(theirs[..., :3]) if theirs.ndim == 3 else theirs

    ours = load(name).clean
    np.testing.assert_allclose(ours.round() if name == "horse" else ours, theirs, atol=1e-9)  # Theirs is a mask.


@pytest.mark.parametrize("name", having("classic"))
def test_a_missing_image_gets_a_stand_in_that_says_so(name, caplog):
    sample = load(name)
    assert load(sample.stand_in).redistributable
    assert "{}×{}".format(*sample.clean.shape) in lookup("dataset", name).__doc__
    assert sample.stand_in in caplog.text


def test_the_papers_images_come_from_the_data_folder(shared_data, monkeypatch):
    monkeypatch.setenv("VAREXP_DATA", str(shared_data / "classic"))
    with (shared_data / "classic" / "sources.csv").open() as file:
        assert len(list(csv.DictReader(file))) == len(set(having("classic")) - {"barbara_langer"})
    for name in having("classic"):
        sample = load(name)
        assert (sample.stand_in, sample.redistributable) == (None, False)


def test_langers_barbara_is_the_top_right_quarter(shared_data, monkeypatch):
    monkeypatch.setenv("VAREXP_DATA", str(shared_data / "classic"))
    whole = varexp.read_image(shared_data / "classic" / "barbara512_classic5.bmp")
    np.testing.assert_allclose(load("barbara_langer").clean, np.atleast_3d(whole)[:256, 256:, 0], atol=1e-12)


def test_a_download_is_kept_in_the_cache(server):
    url, served = server
    path = find_file("a.png", CHECKSUM, url)
    assert path.read_bytes() == CONTENT
    served.unlink()
    assert find_file("a.png", CHECKSUM, url) == path


def test_a_damaged_cache_is_downloaded_again(server):
    find_file("a.png", CHECKSUM, server[0]).write_bytes(b"damaged")
    assert find_file("a.png", CHECKSUM, server[0]).read_bytes() == CONTENT


def test_a_wrong_or_missing_download_leaves_nothing(server, tmp_path, caplog):
    assert find_file("a.png", "0" * 64, server[0]) is None
    assert find_file("a.png", CHECKSUM, server[0] + "x") is None
    assert "wrong checksum" in caplog.text
    assert not list((tmp_path / "cache").iterdir())


def test_offline_forbids_downloads(server, monkeypatch):
    monkeypatch.setenv("VAREXP_OFFLINE", "1")
    assert find_file("a.png", CHECKSUM, server[0]) is None


def test_the_data_folder_comes_first_if_its_file_is_right(server, tmp_path, monkeypatch):
    url, served = server
    cached = find_file("a.png", CHECKSUM, url)
    monkeypatch.setenv("VAREXP_DATA", str(served.parent))
    assert find_file("a.png", CHECKSUM, url) == served
    served.write_bytes(b"another image")
    assert find_file("a.png", CHECKSUM, url) == cached


def test_crop_size_and_colour():
    whole = load("coins").clean
    np.testing.assert_array_equal(load("coins", crop=[10, 20, 30, 40]).clean, whole[10:40, 20:60])
    np.testing.assert_array_equal(load("coins", crop=[101, 100]).clean, whole[101:202, 142:242])
    np.testing.assert_array_equal(load("coins", size=303).clean, whole[:, 40:343])
    assert load("coins", size=[30, 38]).clean.mean() == pytest.approx(whole.mean(), abs=0.005)
    sample = load("chelsea", size=[20, 30], colour=True)
    assert (sample.clean.shape, sample.channel_axis, load("chelsea").channel_axis) == ((3, 20, 30), 0, None)


@pytest.mark.parametrize("fields", [{"size": 0}, {"size": [1, 2, 3]}, {"crop": [5]}, {"crop": [900, 900]}])
def test_bad_fields_are_named(fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        load("coins", **fields)


def test_generated_images():
    affine = load("piecewise_affine", size=400).clean
    assert 0 <= affine.min() < affine.max() <= 1
    assert np.mean(abs(np.diff(affine, 2)) < 1e-12) > 0.97
    assert np.mean(abs(load("phantom", size=400).clean - load("shepp_logan_phantom").clean) < 0.01) > 0.99


def test_samples_are_shared_and_datasets_can_be_pickled():
    assert load("coins") is load("coins")
    assert not load("coins").clean.flags.writeable
    assert pickle.loads(pickle.dumps(build("dataset", "coins", size=8))) == build("dataset", "coins", size=8)


def test_an_own_file_with_and_without_a_truth(tmp_path):
    path, truth = str(tmp_path / "a.npy"), str(tmp_path / "b.npy")
    np.save(path, np.eye(3))
    np.save(truth, np.ones((3, 3)))
    assert (load("file", path=path).clean.sum(), load("file", path=path).observed) == (3, None)
    assert (load("file", path=path, noisy=True).clean, load("file", path=path, noisy=True).observed.sum()) == (None, 3)
    both = load("file", path=path, clean_path=truth)
    assert (both.clean.sum(), both.observed.sum(), both.redistributable) == (9, 3, False)
    np.save(path, np.eye(4))
    assert load("file", path=path).clean.sum() == 4
    with pytest.raises(InputError, match=r"a\.npy.*b\.npy"):
        load("file", path=path, clean_path=truth)


def test_a_folder_pairs_its_files_by_name(tmp_path):
    noisy, clean = tmp_path / "noisy", tmp_path / "clean"
    noisy.mkdir()
    for name in ("a", "b [é]"):
        np.save(noisy / f"{name}.npy", np.eye(3))
    (noisy / "notes.txt").write_text("BMX")
    shutil.copytree(noisy, clean)
    (clean / "a.npy").rename(clean / "a.tif")
    folder = build("dataset", "folder", path=str(noisy), clean_path=str(clean), size=2)
    assert [(each.label, each.load().clean.shape) for each in folder.expand()] == [
        ("a.npy", (2, 2)),
        ("b [é].npy", (2, 2)),
    ]
    (clean / "a.tif").unlink()
    with pytest.raises(InputError, match=r"a\.npy needs one clean image"):
        folder.expand()


def test_a_volume_is_cut_and_resized_along_three_axes():
    whole = load("phantom3d")
    assert (whole.clean.shape, whole.axes, whole.spacing, whole.channel_axis) == ((64, 64, 64), 3, (1, 1, 1), None)
    np.testing.assert_array_equal(load("phantom3d", crop=[1, 2, 3, 4, 5, 6]).clean, whole.clean[1:5, 2:7, 3:9])
    smaller = load("phantom3d", crop=[32, 32, 32], size=8)
    assert (smaller.clean.shape, smaller.spacing) == ((8, 8, 8), (4, 4, 4))
    for fields in ({"size": [8, 8]}, {"crop": [8, 8]}):
        with pytest.raises(InputError, match=next(iter(fields))):
            load("phantom3d", **fields)


@pytest.mark.parametrize(("name", "count"), [("set12", 11), ("bsd68", 68), ("set5", 5), ("shake", 16)])
def test_the_test_sets_are_found_beside_the_papers_images(name, count, shared_data, monkeypatch):
    monkeypatch.setenv("VAREXP_DATA", str(shared_data / "classic"))
    images = build("dataset", name).expand()
    sample = images[-1].load()
    assert (len(images), sample.redistributable) == (count, False)
    assert all(path == shared_data / "real" / place for place, path in sample.files)


def test_each_shaken_photograph_has_its_own_kernel_and_scene(shared_data, monkeypatch):
    monkeypatch.setenv("VAREXP_DATA", str(shared_data / "real"))
    sample = load("shake", image="im2_kernel4_img")
    errors = [
        np.std(convolve2d(sample.clean, kernel, "valid") - sample.observed[13:-13, 13:-13])
        for kernel in (sample.kernel, sample.kernel[::-1, ::-1])
    ]
    assert errors[0] < 0.6 * errors[1]  # What is left is mostly the shift against the scene.
    np.testing.assert_array_equal(build("blur", "levin", index=4).kernel(), sample.kernel[::-1, ::-1])


def test_the_tooth_comes_with_its_angles(shared_data, monkeypatch):
    assert "tooth.npz" in build("dataset", "tooth").missing()
    monkeypatch.setenv("VAREXP_DATA", str(shared_data))
    sample = load("tooth")
    assert (sample.clean, sample.observed.shape, len(sample.operator["angles"])) == (None, (449, 181), 181)


def test_test_sets_and_kernels_are_downloaded_when_they_are_needed(server, monkeypatch):
    url, served = server
    Image.fromarray(np.full((4, 6), 51, np.uint8)).save(served)
    cell = np.array([None, None])
    cell[:] = np.ones((1, 1)), np.eye(2) / 2
    scipy.io.savemat(served.with_name("k.mat"), {"kernels": cell})
    for name in PUBLISHED:
        file = "k.mat" if name.endswith(".mat") else "a.png"
        checksum = hashlib.sha256(served.with_name(file).read_bytes()).hexdigest()
        monkeypatch.setitem(PUBLISHED, name, (checksum, url.replace("a.png", file)))
    assert len(build("dataset", "bsd68").expand()) == 68
    assert load("set12", image="03").clean.shape == (4, 6)
    np.testing.assert_array_equal(build("blur", "levin", index=2).kernel(), np.eye(2) / 2)
    assert [each.load().clean.max() for each in build("dataset", "set5").expand()] == [0.2] * 5
    monkeypatch.setenv("VAREXP_OFFLINE", "1")
    assert build("dataset", "set5").missing() is None
    with pytest.raises(InputError, match="'bsd68' in bsd68 under the folder VAREXP_DATA, or a connection"):
        build("dataset", "bsd68").expand()


def test_measured_data_may_be_complex_and_have_a_reference_of_another_shape(tmp_path):
    kspace, sinogram, image = np.full((4, 6, 8), 1j), np.ones((9, 5)), np.eye(6, 8)
    np.savez(path := tmp_path / "scan.npz", kspace=kspace, sinogram=sinogram, image=image)
    for name, data in (("kspace", kspace), ("sinogram", sinogram)):
        for fields in ({"noisy": True}, {"clean_path": f"{path}:image"}):
            dataset = build("dataset", "file", path=f"{path}:{name}", **fields)
            sample = dataset.load_measured()
            np.testing.assert_array_equal(sample.observed, data)
            np.testing.assert_array_equal(sample.clean, None if "noisy" in fields else image)
            assert (dataset.label, sample.axes, sample.channel_axis) == (f"scan.npz:{name}", 2, None)
        with pytest.raises(InputError, match=r"dataset\.size can't"):
            build("dataset", dataset, size=4).load_measured()
    with pytest.raises(InputError, match="k-space"):
        load("file", path=f"{path}:kspace", noisy=True)
