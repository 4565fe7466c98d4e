"""NumPy's `.npy`, which says nothing about what its axes mean."""

import math
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from varexp.errors import InputError
from varexp.imaging.files.page import Format, Page, Request, white_of


def _read(file: BinaryIO, request: Request) -> Iterator[Page]:
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    maximum = white_of(dtype)
    if len(shape) not in (2, 3):
        raise InputError(f"An image has two axes, or three with colour, but its shape is {shape}.")
    axis = None if len(shape) == 2 else _channel_axis(shape, request)
    rows, columns = (length for index, length in enumerate(shape) if index != axis)
    # Channels beyond those of a colour image count as further pixels.
    request.admit(rows * math.ceil((1 if axis is None else shape[axis]) / 4), columns)
    file.seek(0)
    samples = np.load(file, allow_pickle=False).astype(dtype.newbyteorder("="), copy=False)
    if axis is not None:
        samples = samples.squeeze(axis) if shape[axis] == 1 else np.moveaxis(samples, axis, -1)
    yield Page(samples, maximum, extras={"npy_axis": axis})


def _channel_axis(shape: tuple[int, ...], request: Request) -> int:
    if request.channel_axis is not None:
        return range(3)[request.channel_axis]
    if shape[2] in (1, 3):
        return 2
    if shape[0] == 1:
        return 0
    raise request.ambiguous(shape)


def _write(file: BinaryIO, pages: Sequence[Page]) -> None:
    (page,) = pages
    axis = page.extras.get("npy_axis")
    np.save(file, page.samples if axis is None else np.moveaxis(np.atleast_3d(page.samples), -1, axis))


def _holds(page: Page) -> bool:
    return page.maximum == white_of(page.samples.dtype)


NPY = Format("NumPy", (b"\x93NUMPY",), (".npy",), _read, _write, _holds, alpha=False, any_channels=True)
