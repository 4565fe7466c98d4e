"""PBM, PGM and PPM, plain or binary. Pillow would rescale any maximum but 255 and 65535, and cut colour to 8 bits."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from varexp.imaging.files.page import Format, Page, Request
from varexp.result import Array

_COMMENT = rb"#[^\r\n]*+"
_NUMBER = rb"(?:\s|" + _COMMENT + rb")++(\d++)"
_LONGEST_HEADER = 2**16


def _read(file: BinaryIO, request: Request) -> Iterator[Page]:
    start = file.read(_LONGEST_HEADER)
    kind = int(start[1:2])
    bitmap = kind in (1, 4)
    header = re.match(rb"P\d" + _NUMBER * (2 if bitmap else 3) + rb"(?:" + _COMMENT + rb")?\s", start)
    if header is None:
        raise ValueError("its header is incomplete")
    columns, rows, maximum = (*map(int, header.groups()), 1)[:3]
    request.admit(rows, columns)
    if not 1 <= maximum <= 65535:
        raise ValueError(f"its maximum is {maximum}")
    file.seek(header.end())
    shape = (rows, columns, 3) if kind in (3, 6) else (rows, columns)
    if kind == 4:
        samples = np.unpackbits(_first(np.frombuffer(file.read(), np.uint8), (rows, -(-columns // 8))), 1, columns)
    elif kind == 1:
        samples = _first(np.frombuffer(re.sub(_COMMENT + rb"|\s", b"", file.read()), np.uint8) - ord("0"), shape)
    elif kind in (2, 3):
        samples = _first(np.array(re.sub(_COMMENT, b"", file.read()).split(), dtype=np.uint32), shape)
    else:
        data, dtype = file.read(), _stored_type(maximum)
        samples = _first(np.frombuffer(data, dtype, len(data) // dtype.itemsize), shape)
    if samples.max() > maximum:
        raise ValueError(f"a pixel exceeds its maximum of {maximum}")
    yield Page(
        (1 - samples if bitmap else samples).astype(np.min_scalar_type(maximum)), maximum, extras={"pbm": bitmap}
    )


def _first(numbers: Array, shape: tuple[int, ...]) -> Array:
    if numbers.size < math.prod(shape):
        raise EOFError("its pixels end early")
    return numbers[: math.prod(shape)].reshape(shape)


def _stored_type(maximum: int) -> np.dtype[np.generic]:
    return np.dtype(">u2" if maximum > 255 else "u1")


def _write(file: BinaryIO, pages: Sequence[Page]) -> None:
    (page,) = pages
    rows, columns = page.samples.shape[:2]
    if page.extras.get("pbm"):
        file.write(f"P4\n{columns} {rows}\n".encode() + np.packbits(page.samples == 0, axis=1).tobytes())
    else:
        file.write(f"P{5 if page.channels == 1 else 6}\n{columns} {rows}\n{page.maximum}\n".encode())
        file.write(page.samples.astype(_stored_type(page.maximum or 0)).tobytes())


def _holds(page: Page) -> bool:
    return page.samples.dtype.kind == "u" and page.samples.itemsize <= 2


_SIGNATURES = tuple(f"P{kind}{gap}".encode() for kind in range(1, 7) for gap in " \t\r\n#")
NETPBM = Format("PGM/PPM", _SIGNATURES, (".pgm", ".ppm", ".pnm", ".pbm"), _read, _write, _holds, alpha=False)
