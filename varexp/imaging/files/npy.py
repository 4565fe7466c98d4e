"""NumPy's `.npy`, which says nothing about what its axes mean."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from varexp.errors import InputError
from varexp.imaging.files.page import Format, Page, Request, StackLayout, complex_pixels, require_one_array, white_of
from varexp.messages import Setting
from varexp.result import Array


def header_of(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    return shape, dtype


def _load(file: BinaryIO, request: Request) -> Array:
    shape, dtype = header_of(file)
    if dtype.kind not in "biufc":
        raise InputError(f"It holds values of type {dtype}, and not numbers.")
    request.admit(math.prod(shape), 1, dtype.itemsize)
    return _array(file, dtype)


def _read(file: BinaryIO, request: Request) -> Iterator[Page]:
    shape, dtype = header_of(file)
    return pages_of(shape, dtype, partial(_array, file, dtype), request)


def pages_of(
    shape: tuple[int, ...], dtype: np.dtype[Any], load: Callable[[], Array], request: Request
) -> Iterator[Page]:
    """An array as one image, or as the slices of a volume. It is loaded once its size has been admitted."""
    maximum = white_of(dtype)
    if dtype.kind == "c":  # Whatever its axes mean, it is no image.
        raise complex_pixels(dtype)
    if request.volume and len(shape) in (3, 4):
        yield from _slices(shape, dtype, load, request)
        return
    if len(shape) not in (2, 3):
        raise InputError(f"An image has two axes, or three with colour, but its shape is {shape}.")
    axis = None if len(shape) == 2 else _channel_axis(shape, request)
    rows, columns = (length for index, length in enumerate(shape) if index != axis)
    # Channels beyond those of a colour image count as further pixels.
    request.admit(rows * math.ceil((1 if axis is None else shape[axis]) / 4), columns)
    samples = load()
    if axis is not None:
        samples = samples.squeeze(axis) if shape[axis] == 1 else np.moveaxis(samples, axis, -1)
    yield Page(samples, maximum, extras={"npy_axis": axis})


def _slices(
    shape: tuple[int, ...], dtype: np.dtype[Any], load: Callable[[], Array], request: Request
) -> Iterator[Page]:
    axis = request.channel_axis if len(shape) == 4 else None
    if len(shape) == 4 and axis is None:
        raise InputError(
            f"A volume of shape {shape} needs ", Setting("channel_axis", python="channel_axis in read_volume"), "."
        )
    request.admit(math.prod(shape[:-1]), shape[-1], dtype.itemsize)
    volume = load() if axis is None else np.moveaxis(load(), axis, -1)
    layout = StackLayout((len(volume),), "Z")
    return (Page(each, white_of(dtype), layout=layout, extras={"npy_axis": axis}) for each in volume)


def _array(file: BinaryIO, dtype: np.dtype[Any]) -> Array:
    file.seek(0)
    return np.asarray(np.load(file, allow_pickle=False), dtype.newbyteorder("="))


def _channel_axis(shape: tuple[int, ...], request: Request) -> int:
    if request.channel_axis is not None:
        if not -3 <= request.channel_axis < 3:
            raise InputError(f"An array of shape {shape} has no axis {request.channel_axis}.")
        return request.channel_axis % 3
    if shape[2] in (1, 3):
        return 2
    if shape[0] == 1:
        return 0
    raise request.ambiguous(shape)


def _write(file: BinaryIO, pages: Sequence[Page]) -> None:
    np.save(file, array_of(pages))


def array_of(pages: Sequence[Page]) -> Array:
    """The inverse of `pages_of`, also for the pages of another format."""
    first, axis = pages[0], pages[0].extras.get("npy_axis")
    if len(pages) == 1 and not (first.layout and first.layout.transposed):
        return first.samples if axis is None else np.moveaxis(np.atleast_3d(first.samples), -1, axis)
    array = np.stack([page.samples for page in pages])
    if first.layout and math.prod(first.layout.shape) == len(pages):
        array = array.reshape(*(length for length in first.layout.shape if length > 1), *first.samples.shape)
        array = array.T if first.layout.transposed else array
    return array if axis is None else np.moveaxis(array, -1, axis)


def _holds(page: Page) -> bool:
    return page.maximum == white_of(page.samples.dtype)


NPY = Format(
    "NumPy",
    (b"\x93NUMPY",),
    (".npy",),
    _read,
    _write,
    _holds,
    alpha=False,
    pages=True,
    any_channels=True,
    require_fit=partial(require_one_array, "NumPy"),
    load=_load,
)
