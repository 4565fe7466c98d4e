"""Recognising a file by its content, and reading it."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from varexp.errors import InputError, require_choice
from varexp.imaging.arrays import require_finite
from varexp.imaging.files import table
from varexp.imaging.files.archives import ARCHIVES
from varexp.imaging.files.jpeg_bmp import BMP, JPEG
from varexp.imaging.files.netpbm import NETPBM
from varexp.imaging.files.nifti import COMPRESSED_NIFTI, NIFTI
from varexp.imaging.files.npy import NPY, array_of
from varexp.imaging.files.page import MAX_PIXELS, Format, Page, Request, complex_pixels
from varexp.imaging.files.paths import ending, locate, naming
from varexp.imaging.files.png import PNG
from varexp.imaging.files.stacks import require_volume, stacks_of
from varexp.imaging.files.tiff import OME_TIFF, TIFF
from varexp.messages import Setting, warn
from varexp.result import Array

FORMATS = (PNG, TIFF, JPEG, BMP, NETPBM, NPY, NIFTI, COMPRESSED_NIFTI, *ARCHIVES)
_VOLUMES = (NIFTI, COMPRESSED_NIFTI)
BY_SUFFIX = {suffix: each for each in (*FORMATS, OME_TIFF) for suffix in each.suffixes}


class Contents(NamedTuple):
    """The first image or volume in a file, with its channels last."""

    samples: Array
    maximum: int | None
    spacing: tuple[float, ...] | None

    def values(self, white: float | None = None) -> Array:
        """The samples in float64, with `white` at 1. By default that is the white of the file's own depth."""
        return np.divide(self.samples, white or self.maximum or 1, dtype=np.float64, order="C")


def read_image(
    path: str | os.PathLike[str], *, max_pixels: int | None = MAX_PIXELS, channel_axis: int | None = None
) -> Array:
    """Read an image, upright and without alpha, with white at 1.

    Args:
        path: A PNG, TIFF, JPEG, BMP, PGM/PPM, NIfTI or `.npy` file, or a table in a text file. `FILE:NAME` is one array
            of a `.npz`, `.mat` or `.h5` file, and `NAME` may be left out if there is only one.
        max_pixels: A larger file is refused from its header. None lifts the limit.
        channel_axis: Where a file that leaves it open keeps its channels. They come last in the result.

    Returns:
        The first page, as float64 of shape (H, W) or (H, W, 3). Integers are divided by the white of the file's own bit
        depth, and floats are left as they are. A NIfTI file gives its whole volume, as `read_volume` does.

    Example:
        >>> import tempfile, numpy as np, varexp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     np.savez(f"{folder}/scan.npz", photo=np.uint8([[0, 51], [102, 255]]), dark=np.zeros((2, 2)))
        ...     varexp.read_image(f"{folder}/scan.npz:photo").tolist()
        [[0.0, 0.2], [0.4, 1.0]]
    """
    return _scaled(path, Request(max_pixels, channel_axis))[0]


def read_volume(
    path: str | os.PathLike[str], *, max_pixels: int | None = MAX_PIXELS, channel_axis: int | None = None
) -> tuple[Array, tuple[float, ...]]:
    """Read a volume and the size of its voxels.

    Args:
        path: A NIfTI file, a TIFF stack, a `.npy` file, or `FILE:NAME` as in `read_image`.
        max_pixels: A larger file is refused from its header. None lifts the limit.
        channel_axis: The axis of a 4-D array that holds channels. They come last in the result.

    Returns:
        The first volume, scaled as by `read_image`, and the distance between voxels along each axis, which is (1, 1, 1)
        if the file doesn't give it. The axes are (z, y, x) for TIFF, and (x, y, z) for NIfTI, as in nibabel.

    Example:
        >>> import tempfile, numpy as np, varexp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     np.save(f"{folder}/stack.npy", np.zeros((5, 8, 9)))
        ...     volume, spacing = varexp.read_volume(f"{folder}/stack.npy")
        >>> volume.shape, spacing
        ((5, 8, 9), (1.0, 1.0, 1.0))
    """
    volume, spacing = _scaled(path, Request(max_pixels, channel_axis, volume=True))
    assert spacing is not None
    return volume, spacing


def read_array(path: str | os.PathLike[str], *, ndim: int | None = None, max_pixels: int | None = MAX_PIXELS) -> Array:
    """Read any array as it is stored: a sinogram, k-space, a mask or a list of angles.

    Args:
        path: Any file that `read_image` takes, also as `FILE:NAME`. A name has slashes for the groups of HDF5, and for
            MATLAB's structs and cells: `scan.h5:exchange/data`, or `Levin09.mat:kernels/1`.
        ndim: Axes of length 1 are dropped while there are more than so many. With 1, a row or a column is a list.
        max_pixels: An array with more values is refused from its header. None lifts the limit.

    Returns:
        The values in their own type, which may be complex, without any scaling. MATLAB's arrays have the axes that they
        have in MATLAB. An image file's pages come first, and its colours last.

    Example:
        >>> import pathlib, tempfile
        >>> from varexp.imaging.files import read_array
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = pathlib.Path(folder, "angles.txt").write_text("0; 22,5; 45")
        ...     read_array(f"{folder}/angles.txt", ndim=1).tolist()
        [0.0, 22.5, 45.0]
    """
    array = read_stored(Path(path), Request(max_pixels, finite=False))[0]
    while ndim is not None and array.ndim > ndim and 1 in array.shape:
        array = array.squeeze(array.shape.index(1))
    return array


def read_stored(path: Path, request: Request) -> tuple[Array, Page | None]:
    """All values of a file in one array, and the first page if the format has pages."""
    file, name = locate(path)
    with naming(path):
        found = _format_of(file)
        if found and found.load and (name is None or found in ARCHIVES):
            with file.open("rb") as stream, _decoding(found):
                return found.load(stream, replace(request, name=name)), None
    pages = read_pages(path, replace(request, real=False))[1]
    with naming(path):
        if len({(page.samples.shape, page.samples.dtype) for page in pages}) > 1:
            raise InputError("Its pages differ in shape or type, so they form no array.")
    first, array = pages[0], array_of(pages)
    if parts := alpha_warning(first, "left out"):
        warn(f"{path}: ", *parts)
    return np.moveaxis(array, -1, 0) if first.extras.get("slices_in_samples") else array, first


def _scaled(path: str | os.PathLike[str], request: Request) -> tuple[Array, tuple[float, ...] | None]:
    contents = read_first(Path(path).expanduser(), request)
    if contents.maximum and contents.maximum >= 2**31 - 1:  # Such integers are rarely meant to span their type's range.
        largest = max(int(contents.samples.max()), -int(contents.samples.min()))
        if 0 < largest < contents.maximum / 64:
            warn(
                f"{path}: The image holds {contents.samples.dtype} values up to {largest}. Integers are divided by "
                f"their type's largest value, so it becomes black. Multiply it by {contents.maximum} to get the stored "
                "values, or use read_array."
            )
    return contents.values(), contents.spacing


def read_first(path: Path, request: Request) -> Contents:
    """The first image or volume in a file. Further pages are read only if they may belong to it."""
    with naming(path):
        whole = request.volume or request.channel_axis is not None or _format_of(locate(path)[0]) in _VOLUMES
    pages = read_pages(path, request, most=None if whole else 1)[1]
    with naming(path):
        stacks = stacks_of(pages, request)
        require_volume(stacks, request)
    stack = next((each for each in stacks if each.spacing), stacks[0])
    first, samples = pages[stack.numbers[0]], stack.samples(pages)
    if parts := alpha_warning(first, "left out"):
        warn(f"{path}: ", *parts)
    return Contents(np.moveaxis(samples, 0, -1) if stack.has_channels else samples, first.maximum, stack.spacing)


def alpha_warning(page: Page, fate: str) -> tuple[str | Setting, ...]:
    """What to say of a channel that was taken for alpha, if it varies as data would."""
    if page.alpha is None or not page.alpha_is_doubtful or page.alpha.min() == page.alpha.max():
        return ()
    advice = Setting("channel_axis", -1, config="it through a dataset of your own")
    return f"Channel {page.channels + 1} is taken for alpha, and is {fate}. If it holds data, pass ", advice, "."


def format_of(path: Path) -> Format:
    """The format of a file that has been read. A table in a text file counts as a NumPy array."""
    return _format_of(locate(path)[0]) or NPY


def read_pages(path: Path, request: Request, most: int | None = None) -> tuple[Format, list[Page]]:
    """A file's format, and its pages."""
    file, name = locate(path)
    with naming(path):
        require_choice("channel_axis", str(request.channel_axis), map(str, [None, *range(-4, 4)]))
        found = _format_of(file)
        if name is not None and found not in ARCHIVES:
            raise InputError(f"Only .npz, .mat and HDF5 files hold named arrays. Leave out ':{name}'.")
    if found is None and ending(file) in table.SUFFIXES:
        return NPY, [Page(table.read_table(file), None)]
    with naming(path):
        if found is None:
            known = ", ".join(dict.fromkeys(each.name for each in FORMATS))
            raise InputError(
                f"It is not an image in a known format ({known})." if file.stat().st_size else "It is empty."
            )
        with file.open("rb") as stream, _decoding(found):
            pages = list(islice(found.read(stream, replace(request, name=name)), most))
        for number, page in enumerate(pages, 1):
            if request.real and np.iscomplexobj(page.samples):
                raise complex_pixels(page.samples.dtype)
            if page.maximum is None and request.finite:
                require_finite(page.samples, f"Page {number}" if len(pages) > 1 else "It")
    return found, pages


def image_files(folder: Path, *, archives: bool = False) -> list[Path]:
    """The files in `folder` and below that are images by their content or claim to be by their name. None is hidden.

    Files of named arrays count with `archives`, or if there is no image. Beside images they mostly hold other things.
    """
    with naming(folder):
        found = [(path, BY_SUFFIX.get(ending(path)) or _by_signature(path)) for path in _visible_files(folder)]
    images = [path for path, kind in found if kind and kind not in ARCHIVES]
    return images if images and not archives else [path for path, kind in found if kind]


def _visible_files(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if not path.is_dir():
            yield path
        elif not path.is_symlink() and os.access(path, os.R_OK | os.X_OK):
            yield from _visible_files(path)


def _by_signature(path: Path) -> Format | None:
    """An archive's signature says too little: every workbook is a ZIP file."""
    found = _format_of(path) if path.is_file() and os.access(path, os.R_OK) else None
    return None if found in ARCHIVES else found


def _format_of(path: Path) -> Format | None:
    with path.open("rb") as file:
        start = file.read(4096)
    if start.startswith(BMP.signatures) and start[15:18] != bytes(3):  # Text can begin with "BM" too.
        return None
    for each in FORMATS:
        if each.recognises(start) if each.recognises else start.startswith(each.signatures):
            return None if each in ARCHIVES and ending(path) in table.SUFFIXES else each
    # MATLAB 4 has no signature, and HDF5 may have its own further on.
    return next((each for each in ARCHIVES if start and ending(path) in each.suffixes), None)


@contextmanager
def _decoding(found: Format) -> Iterator[None]:
    """Decoders raise all sorts of errors on a damaged file, and log or warn besides. One message will do."""

    def silence(record: logging.LogRecord) -> bool:
        return False

    loggers = [logging.getLogger(name) for name in ("tifffile", "imagecodecs")]
    for logger in loggers:
        logger.addFilter(silence)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120].rstrip(".") or type(error).__name__
        raise InputError(f"This {found.name} file is truncated or damaged ({cause}).") from None
    finally:
        for logger in loggers:
            logger.removeFilter(silence)
