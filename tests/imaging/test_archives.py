"""`FILE:NAME`, for each kind of file that holds named arrays, and text files with a header."""

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import tifffile

from varexp import InputError, build, read_image, read_volume
from varexp.imaging.files import read_array
from varexp.imaging.files.paths import locate
from varexp.imaging.files.text import as_number, read_records

RNG = np.random.default_rng(0)
ARRAYS = {
    "image": RNG.random((5, 7)),
    "photo": RNG.integers(0, 256, (5, 7, 3), np.uint8),
    "kspace": (RNG.random((2, 5, 7)) + 1j * RNG.random((2, 5, 7))).astype(np.complex64),
    "volume": RNG.random((6, 5, 7)).astype(">f4"),
    "mask": RNG.random((5, 7)) > 0.5,
}


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def save_matlab_73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            kind = {"b": "logical", "u": "uint8"}.get(array.dtype.kind, "double")
            if array.dtype.kind == "c":
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            file[name] = np.asarray(array.T, np.uint8 if kind == "logical" else None, order="C")
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


SAVERS = {
    "a.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "a.mat": scipy.io.savemat,
    "new.mat": save_matlab_73,
    "at 12:30.h5": save_hdf5,
}


@pytest.mark.parametrize("name", SAVERS)
def test_each_reader_takes_a_named_array(tmp_path, name):
    SAVERS[name](path := tmp_path / name, ARRAYS)
    for key, array in ARRAYS.items():
        found = read_array(f"{path}:{key}")
        assert found.dtype == array.dtype.newbyteorder("=")
        np.testing.assert_array_equal(found, array)
    np.testing.assert_array_equal(read_image(f"{path}:photo"), ARRAYS["photo"] / 255)
    np.testing.assert_array_equal(read_volume(f"{path}:volume")[0], ARRAYS["volume"])
    kernel = build("blur", "file", path=f"{path}:image", normalise=False).kernel()
    np.testing.assert_array_equal(kernel, ARRAYS["image"])
    np.testing.assert_array_equal(build("dataset", "file", path=f"{path}:image").load().clean, ARRAYS["image"])
    with pytest.raises(InputError, match=r"5 arrays: .*kspace \(2×5×7\)"):
        read_array(path)
    with pytest.raises(InputError, match="Did you mean 'kspace'"):
        read_array(f"{path}:k_space")
    with pytest.raises(InputError, match="above the limit"):
        read_array(f"{path}:volume", max_pixels=100)
    SAVERS[name](path, {"image": ARRAYS["image"], "sigma": np.full((1, 1), 0.1)})
    np.testing.assert_array_equal(read_image(path), ARRAYS["image"])
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="truncated or damaged"):
        read_array(path)


def test_groups_structs_and_cells_have_names(tmp_path):
    save_hdf5(tmp_path / "a.h5", {"exchange/data": ARRAYS["image"], "title": "a tooth", "link": h5py.SoftLink("/")})
    for name in ("", ":exchange/data", ":/exchange/data"):
        np.testing.assert_array_equal(read_array(f"{tmp_path}/a.h5{name}"), ARRAYS["image"])
    cell = np.array([None, None])
    cell[:] = ARRAYS["image"], ARRAYS["kspace"]
    scipy.io.savemat(tmp_path / "a.mat", {"s": {"k": cell, "note": "text"}, "eye": scipy.sparse.eye(3).tocsc()})
    for name in ("s/k/2", "s.k{2}"):
        np.testing.assert_array_equal(read_array(f"{tmp_path}/a.mat:{name}"), ARRAYS["kspace"])
    np.testing.assert_array_equal(read_array(f"{tmp_path}/a.mat:eye"), np.eye(3))


def test_a_file_from_matlab_has_matlabs_axes(shared_data):
    turned = read_array(shared_data / "real/shake/kernels.npz:kernel4")
    np.testing.assert_array_equal(read_array(shared_data / "real/shake/Levin09.mat:kernels/4"), turned[::-1, ::-1])


def test_nothing_is_unpickled_or_read_from_other_files(tmp_path):
    np.savez(tmp_path / "a.npz", code=np.array([{}, {}]))
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    save_hdf5(tmp_path / "other.h5", ARRAYS)
    save_hdf5(tmp_path / "a.h5", {"far": h5py.ExternalLink(tmp_path / "other.h5", "image")})
    for name in ("a.npz", "a.npz:code", "a.npy", "a.h5:far"):
        with pytest.raises(InputError, match="numbers"):
            read_array(tmp_path / name)


def test_colons_in_file_names_stay(tmp_path):
    np.savez(tmp_path / "a.npz", **ARRAYS)
    np.save(tmp_path / "a.npz:b.npy", ARRAYS["image"])
    assert locate(tmp_path / "a.npz:b.npy") == (tmp_path / "a.npz:b.npy", None)
    assert locate(tmp_path / "a.npz:b:c") == (tmp_path / "a.npz", "b:c")
    assert locate(r"C:\scans\a.png")[1] is None
    assert locate(r"C:\scans\a.mat:f")[1] == "f"
    with pytest.raises(InputError, match=r"aa\.npz: No such file.*'a.npz'"):
        read_array(tmp_path / "aa.npz:image")
    with pytest.raises(InputError, match="Leave out ':x'"):
        read_array(tmp_path / "a.npz:b.npy:x")


def test_images_are_read_as_they_are_stored(tmp_path):
    stack = RNG.integers(0, 4096, (5, 6, 7), np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", stack)
    np.testing.assert_array_equal(read_array(tmp_path / "a.tif"), stack)


@pytest.mark.parametrize("text", ["0\n22.5\n45", "0 22.5 45", "0\n0.0\n22.5\n45.0", "degrees\n0\n22.5\n45"])
def test_a_list_of_angles_keeps_its_first_zero(tmp_path, text):
    (tmp_path / "angles.txt").write_text(text)
    assert read_array(tmp_path / "angles.txt", ndim=1).tolist() == [0, 22.5, 45]


@pytest.mark.parametrize(
    "content",
    [
        b"method,value\nTV,27.5\n",
        b'Method, Value\r\n\r\nTV, "27,5"\r\n',
        "sep=;\nGröße, Table 1;;\n;method;value\n;TV;27,5\n;;\n".encode("cp1252"),
        "method\tvalue\n# from the paper\nTV\t27.5".encode("utf-16"),
    ],
)
def test_records_are_found_below_their_header(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content)
    ((_, record),) = read_records(tmp_path / "a.csv", ["method", "value"])
    assert (record["method"], as_number(record["value"])) == ("TV", 27.5)


@pytest.mark.parametrize(("text", "cause"), [("method,psnr\n", "lacks value"), ("method,value\nTV,27,5", "Line 2")])
def test_records_that_could_be_misread_are_refused(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_records(tmp_path / "a.csv", ["method", "value"])
