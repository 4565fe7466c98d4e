"""Files that hold several named arrays: NumPy's `.npz`, MATLAB's `.mat` and HDF5. Nothing in them is unpickled.

The parts of a name are joined by slashes: `exchange/data` in a group, `scan/angles` in a struct, and `kernels/1` for
the first element of a cell array.
"""

import math
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.lib import format as npy

from varexp.errors import InputError, unknown
from varexp.imaging.files.npy import NPY, array_of, header_of, pages_of
from varexp.imaging.files.page import Format, Page, Request, require_one_array
from varexp.imaging.files.paths import ARCHIVE_SUFFIXES
from varexp.result import Array

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_WRITTEN_NAME = "image"
_NUMERIC_CLASSES = re.compile(r"double|single|u?int\d+|logical|sparse")
_PART_NAMES = [("real", "imag"), ("r", "i"), ("re", "im")]
"""The members of the compound types that stand for complex numbers."""


class _NamedArray(NamedTuple):
    name: str
    shape: tuple[int, ...]
    load: Callable[[], Array]


_Lister = Callable[[BinaryIO], Iterator[_NamedArray]]


def _load(entries: _Lister, file: BinaryIO, request: Request) -> Array:
    """The array that the request names, or else the only one that is more than a single number."""
    found = {entry.name: entry for entry in entries(file) if math.prod(entry.shape)}
    if not found:
        raise InputError("It holds no array of numbers.")
    if request.name is None:
        arrays = [entry for entry in found.values() if math.prod(entry.shape) > 1] or list(found.values())
        if len(arrays) > 1:
            listed = [f"{entry.name} ({'×'.join(map(str, entry.shape))})" for entry in arrays[:24]]
            raise InputError(
                f"It holds {len(arrays)} arrays: {', '.join(listed + ['…'] * (len(arrays) > 24))}. "
                f"Name one after a colon, as in FILE:{arrays[0].name}."
            )
        entry = arrays[0]
    else:  # MATLAB's users write s.kernels{1}.
        spellings = request.name, request.name.strip("/"), re.sub(r"[./\\{}]+", "/", request.name).strip("/")
        if not (names := [name for name in spellings if name in found]):
            raise unknown("array of numbers", request.name, found)
        entry = found[names[0]]
    request.admit(math.prod(entry.shape), 1)
    array = entry.load()
    return np.asarray(array, array.dtype.newbyteorder("="), order="C")


def _in_npz(file: BinaryIO) -> Iterator[_NamedArray]:
    archive = zipfile.ZipFile(file)
    for member in archive.namelist():
        if member.endswith(".npy"):
            with archive.open(member) as stream:
                shape, dtype = header_of(stream)
            if dtype.kind in "biufc":
                yield _NamedArray(member.removesuffix(".npy"), shape, partial(_from_zip, archive, member))


def _from_zip(archive: zipfile.ZipFile, member: str) -> Array:
    with archive.open(member) as stream:
        return np.asarray(npy.read_array(stream, allow_pickle=False))


def _in_mat(file: BinaryIO) -> Iterator[_NamedArray]:
    from scipy.io import loadmat, whosmat

    if file.read(10) == b"MATLAB 7.3":
        yield from _in_hdf5(file, matlab=True)
        return

    def variable(name: str, kind: str) -> Any:
        value = loadmat(file, variable_names=[name])[name]
        value = value.toarray() if hasattr(value, "toarray") else value
        # MATLAB saves doubles that are whole numbers in the smallest type that holds them.
        whole = value.dtype.kind in "iu" and kind in ("double", "single", "logical")
        return value.astype(bool if kind == "logical" else kind) if whole else value

    for name, shape, kind in whosmat(file):
        if _NUMERIC_CLASSES.fullmatch(kind):
            yield _NamedArray(name, shape, partial(variable, name, kind))
        elif kind in ("struct", "cell"):
            # With mat_dtype, SciPy restores the types, and drops imaginary parts.
            both = (loadmat(file, variable_names=[name], mat_dtype=typed)[name] for typed in (False, True))
            yield from _nested(name, *both)


def _nested(name: str, stored: Any, typed: Any) -> Iterator[_NamedArray]:
    """The arrays inside a struct or a cell array, whose elements MATLAB counts down the columns."""
    if not isinstance(stored, np.ndarray):
        return
    if stored.dtype.kind in "biufc":
        yield _NamedArray(name, stored.shape, lambda: stored if stored.dtype.kind == "c" else typed)
    elif stored.dtype.names or stored.dtype.kind == "O":
        for number, (one, other) in enumerate(zip(stored.ravel("F"), typed.ravel("F"), strict=True), 1):
            if not stored.dtype.names:
                yield from _nested(f"{name}/{number}", one, other)
            for field in stored.dtype.names or ():
                yield from _nested(f"{name}{f'/{number}' * (stored.size > 1)}/{field}", one[field], other[field])


def _h5py() -> Any:
    try:
        import h5py
    except ImportError:
        raise InputError("HDF5 and MATLAB 7.3 files need the package h5py. Install it with: pip install h5py") from None
    return h5py


def _in_hdf5(file: BinaryIO, matlab: bool = False) -> Iterator[_NamedArray]:
    """Only what lies in this file: a run's key would not see a change in a file that it links to."""
    h5py = _h5py()
    root, entered = h5py.File(file, "r"), set()

    def walk(name: str, node: Any) -> Iterator[_NamedArray]:
        kind = node.attrs.get("MATLAB_class", b"double") if matlab else b"double"
        kind = kind.decode() if isinstance(kind, bytes) else kind
        is_group = isinstance(node, h5py.Group)
        if not (is_group or isinstance(node, h5py.Dataset)) or node.id in entered or "MATLAB_empty" in node.attrs:
            return
        if is_group and "MATLAB_sparse" in node.attrs:
            shape = (int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1)
            yield _NamedArray(name, shape, partial(_from_sparse, node, shape, kind))
        elif is_group:
            entered.add(node.id)
            for key in node:
                inside = not isinstance(node.get(key, getlink=True), h5py.ExternalLink)
                if inside and not (matlab and key.startswith("#")) and (child := node.get(key)) is not None:
                    yield from walk(f"{name}/{key}".lstrip("/"), child)
        elif matlab and h5py.check_ref_dtype(node.dtype):
            entered.add(node.id)
            for number, reference in enumerate(node[()].ravel(), 1):
                yield from walk(f"{name}/{number}", root[reference])
        elif node.shape is not None and _NUMERIC_CLASSES.fullmatch(kind) and _is_numeric(node.dtype):
            yield _NamedArray(name, node.shape[:: -1 if matlab else 1], partial(_from_dataset, node, matlab, kind))

    return walk("", root)


def _is_numeric(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "biufc" or tuple(name.lower() for name in dtype.names or ()) in _PART_NAMES


def _from_dataset(node: Any, matlab: bool, kind: str) -> Array:
    if node.external or node.is_virtual:
        raise InputError(f"The values of {node.name} lie in other files. Name the file that holds them.")
    array = np.asarray(node[()])
    if array.dtype.names:
        real, imaginary = (array[part] for part in array.dtype.names)
        array = real.astype(np.result_type(real.dtype, np.complex64))
        array.imag = imaginary
    array = array.astype(bool) if kind == "logical" else array
    return array.T if matlab else array  # MATLAB stores columns first, so HDF5 lists its axes in reverse.


def _from_sparse(node: Any, shape: tuple[int, int], kind: str) -> Array:
    values = _from_dataset(node["data"], False, kind) if "data" in node else np.zeros(0)
    array = np.zeros(shape, values.dtype)
    if values.size:
        array[node["ir"][()], np.repeat(np.arange(shape[1]), np.diff(node["jc"][()].astype(int)))] = values
    return array


def _write_npz(file: BinaryIO, pages: Sequence[Page]) -> None:
    np.savez(file, **{_WRITTEN_NAME: array_of(pages)})  # type: ignore[arg-type]


def _write_mat(file: BinaryIO, pages: Sequence[Page]) -> None:
    from scipy.io import savemat

    savemat(file, {_WRITTEN_NAME: array_of(pages)})


def _write_hdf5(file: BinaryIO, pages: Sequence[Page]) -> None:
    with _h5py().File(file, "w") as root:
        root[_WRITTEN_NAME] = array_of(pages)


def _format(name: str, signature: bytes, suffixes: tuple[str, ...], entries: _Lister, write: Any) -> Format:
    def read(file: BinaryIO, request: Request) -> Iterator[Page]:
        array = _load(entries, file, replace(request))
        return pages_of(array.shape, array.dtype, lambda: array, request)

    def require_fit(pages: Sequence[Page]) -> None:
        require_one_array(name, pages)
        if write is _write_hdf5:
            _h5py()
        if write is _write_mat and sum(page.samples.nbytes for page in pages) >= 2**31:
            raise InputError("A .mat file can't hold 2 GB. Give the output the ending .h5.")

    functions: dict[str, Any] = {"read": read, "write": write, "load": partial(_load, entries)}
    return replace(NPY, name=name, signatures=(signature,), suffixes=suffixes, require_fit=require_fit, **functions)


ARCHIVES = (
    _format("NPZ", b"PK\3\4", ARCHIVE_SUFFIXES[:1], _in_npz, _write_npz),
    _format("MATLAB", b"MATLAB ", ARCHIVE_SUFFIXES[1:2], _in_mat, _write_mat),
    _format("HDF5", _HDF5_SIGNATURE, ARCHIVE_SUFFIXES[2:], _in_hdf5, _write_hdf5),
)
