"""Recognising a file by its content, and reading it."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from varexp.errors import InputError, require_choice
from varexp.imaging.arrays import require_finite
from varexp.imaging.doubts import scaled_to_black
from varexp.imaging.files.jpeg_bmp import BMP, JPEG
from varexp.imaging.files.netpbm import NETPBM
from varexp.imaging.files.nifti import COMPRESSED_NIFTI, NIFTI
from varexp.imaging.files.npy import NPY
from varexp.imaging.files.page import MAX_PIXELS, Format, Page, Request
from varexp.imaging.files.png import PNG
from varexp.imaging.files.stacks import require_volume, stacks_of
from varexp.imaging.files.tiff import TIFF
from varexp.messages import warn
from varexp.result import Array

FORMATS = (PNG, TIFF, JPEG, BMP, NETPBM, NPY, NIFTI, COMPRESSED_NIFTI)
BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.suffixes}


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
    """The first page of an image file, upright and without alpha, as float64 of shape (H, W) or (H, W, 3).

    Integers are divided by the white of the file's own bit depth, and floats are left as they are. A file of more than
    `max_pixels` is refused from its header. `channel_axis` says where a file that leaves it open keeps its channels.
    They come last in the result. A NIfTI file gives its whole volume, as `read_volume` does.
    """
    return _scaled(path, Request(max_pixels, channel_axis))[0]


def read_volume(
    path: str | os.PathLike[str], *, max_pixels: int | None = MAX_PIXELS, channel_axis: int | None = None
) -> tuple[Array, tuple[float, ...]]:
    """The first volume in a NIfTI file, a TIFF stack or a `.npy` file, and the distance between voxels along each axis.

    The values and the options are those of `read_image`. The axes are (z, y, x) for TIFF, and (x, y, z) for NIfTI, as
    in nibabel. The spacing is (1, 1, 1) if the file doesn't give it.
    """
    volume, spacing = _scaled(path, Request(max_pixels, channel_axis, volume=True))
    assert spacing is not None
    return volume, spacing


def _scaled(path: str | os.PathLike[str], request: Request) -> tuple[Array, tuple[float, ...] | None]:
    contents = read_first(Path(path).expanduser(), request)
    if black := scaled_to_black(contents.samples):
        warn(f"{path}: {black.partition(' Convert')[0]} Multiply it by {contents.maximum} to get the stored values.")
    return contents.values(), contents.spacing


def read_first(path: Path, request: Request) -> Contents:
    """The first image or volume in a file. Further pages are read only if they may belong to it."""
    with naming(path):
        whole = request.volume or request.channel_axis is not None or _format_of(path) in (NIFTI, COMPRESSED_NIFTI)
    pages = read_pages(path, request, most=None if whole else 1)[1]
    with naming(path):
        stacks = stacks_of(pages, request)
        require_volume(stacks, request)
    stack = next((each for each in stacks if each.spacing), stacks[0])
    first, samples = pages[stack.numbers[0]], stack.samples(pages)
    if doubt := doubtful_alpha(first, "left out", "channel_axis=-1"):
        warn(f"{path}: {doubt}")
    return Contents(np.moveaxis(samples, 0, -1) if stack.has_channels else samples, first.maximum, stack.spacing)


def doubtful_alpha(page: Page, fate: str, option: str) -> str | None:
    """What to say of a channel that was taken for alpha, if it varies as data would."""
    if page.alpha is None or not page.alpha_is_doubtful or page.alpha.min() == page.alpha.max():
        return None
    return f"Channel {page.channels + 1} is taken for alpha, and is {fate}. If it holds data, pass {option}."


def ending(path: Path) -> str:
    """The suffix that names a file's format, in lower case."""
    return ".nii.gz" if path.name.lower().endswith(".nii.gz") else path.suffix.lower()


def read_pages(path: Path, request: Request, most: int | None = None) -> tuple[Format, list[Page]]:
    """A file's format, and its pages."""
    with naming(path):
        require_choice("channel_axis", str(request.channel_axis), map(str, [None, *range(-4, 4)]))
        found = _format_of(path)
        if found is None:
            known = ", ".join(dict.fromkeys(each.name for each in FORMATS))
            raise InputError(
                f"It is not an image in a known format ({known})." if path.stat().st_size else "It is empty."
            )
        with path.open("rb") as file, _decoding(found):
            pages = list(islice(found.read(file, request), most))
        for number, page in enumerate(pages, 1):
            if page.maximum is None and request.finite:
                require_finite(page.samples, f"Page {number}" if len(pages) > 1 else "It")
    return found, pages


def image_files(folder: Path) -> list[Path]:
    """The files in `folder` and below that are images by their content or claim to be by their name. None is hidden."""
    with naming(folder):
        found = []
        for path in sorted(folder.iterdir()):
            if path.name.startswith("."):
                continue
            if not path.is_dir():
                found += [path] if ending(path) in BY_SUFFIX or _has_signature(path) else []
            elif not path.is_symlink() and os.access(path, os.R_OK | os.X_OK):
                found += image_files(path)
        return found


def _has_signature(path: Path) -> bool:
    return path.is_file() and os.access(path, os.R_OK) and _format_of(path) is not None


def _format_of(path: Path) -> Format | None:
    with path.open("rb") as file:
        start = file.read(4096)
    if start.startswith(BMP.signatures) and start[15:18] != bytes(3):  # Text can begin with "BM" too.
        return None
    return next(
        (
            each
            for each in FORMATS
            if (each.recognises(start) if each.recognises else start.startswith(each.signatures))
        ),
        None,
    )


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turn what goes wrong with a file into an `InputError` that starts with its name."""
    try:
        yield
    except FileNotFoundError:
        siblings = os.listdir(path.parent) if os.access(path.parent, os.R_OK) else []
        nearest = get_close_matches(path.name, set(siblings) - {path.name}, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise InputError(f"{path}: No such file or folder.{hint}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}.") from None
    except MemoryError:
        raise InputError(f"{path}: There is not enough memory for it.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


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
