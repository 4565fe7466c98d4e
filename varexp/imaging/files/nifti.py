"""NIfTI-1 and NIfTI-2, plain or compressed. Each slice is a page, and the header is written back byte for byte."""

import gzip
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO, NamedTuple, cast

import numpy as np

from varexp.errors import InputError
from varexp.imaging.files.page import (
    MICROMETRES,
    Format,
    Page,
    Request,
    StackLayout,
    arranged,
    require_one_array,
    white_of,
)
from varexp.result import Array

_GZIP = b"\x1f\x8b"
_LENGTHS = {1: "m", 2: "mm", 3: "µm"}
_TIMES = {8: 1.0, 16: 1e-3, 24: 1e-6}
"""The field `xyzt_units` is the sum of a length's code, and that of a time, which is given here in seconds."""


class _Header(NamedTuple):
    raw: bytes
    """All that comes before the voxels, with any extensions."""
    dtype: np.dtype[Any]
    slope: float = 1.0
    intercept: float = 0.0

    @property
    def scales(self) -> bool:
        return (self.slope, self.intercept) != (1, 0)


def _nibabel() -> Any:
    try:
        import nibabel
    except ImportError:
        raise InputError("NIfTI files need the package nibabel. Install it with: pip install nibabel") from None
    return nibabel


def _version(start: bytes) -> int | None:
    return 1 if start[344:348] == b"n+1\0" else 2 if start[4:8] == b"n+2\0" else None


def _is_compressed_nifti(start: bytes) -> bool:
    try:
        return start.startswith(_GZIP) and bool(_version(zlib.decompressobj(31).decompress(start, 348)))
    except zlib.error:
        return False


def _read(file: BinaryIO, request: Request) -> Iterator[Page]:
    nibabel = _nibabel()
    start = file.read(540)
    kind = nibabel.Nifti1Header if _version(start) == 1 else nibabel.Nifti2Header
    fields = kind(start[: kind.sizeof_hdr], check=False)
    dtype, (slope, intercept) = fields.get_data_dtype(), fields.get_slope_inter()
    maximum = white_of(dtype)
    columns, rows, slices, frames, *channels = [*map(int, fields.get_data_shape()), 1, 1, 1]
    count = slices * frames * math.prod(channels)
    request.admit(rows * count, columns, dtype.itemsize)
    file.seek(0)
    header = _Header(
        file.read(max(fields.get_data_offset(), kind.single_vox_offset)), dtype, slope or 1, intercept or 0
    )
    steps, units = tuple(abs(float(step)) for step in fields["pixdim"][3:0:-1]), int(fields["xyzt_units"])
    interval = abs(float(fields["pixdim"][4])) * _TIMES.get(units & 56, 0) if frames > 1 else 0
    shape, unit = (math.prod(channels), frames, slices), _LENGTHS.get(units & 7)
    layout = StackLayout(shape, "CTZ", steps, unit, interval or None, is_volume=True, transposed=True)
    for _ in range(count):
        if len(data := file.read(size := rows * columns * dtype.itemsize)) < size:
            raise EOFError("its voxels end early")
        samples = np.frombuffer(data, dtype).reshape(rows, columns).astype(dtype.newbyteorder("="))
        if header.scales:
            samples = samples.astype(np.result_type(dtype, np.float32)) * header.slope + header.intercept
        yield Page(
            samples,
            None if header.scales else maximum,
            layout=layout,
            extras={"nifti": header},
            metadata={"the NIfTI header": (NIFTI.name,)},
        )
    file.read(1)  # At its end, a compressed file's checksum is tested.


def _write(file: BinaryIO, pages: Sequence[Page]) -> None:
    header = pages[0].extras.get("nifti")
    if header is None:
        header, pages = _new_header(pages), arranged(pages, "CTZ")[0]
    file.write(header.raw)
    for page in pages:
        file.write(_stored(page.samples, header).tobytes())


def _stored(samples: Array, header: _Header) -> Array:
    if header.scales:
        samples = (samples.astype(np.float64) - header.intercept) / header.slope
        if header.dtype.kind != "f":
            samples = np.rint(samples).clip(np.iinfo(header.dtype).min, np.iinfo(header.dtype).max)
    return samples.astype(header.dtype)


def _new_header(pages: Sequence[Page]) -> _Header:
    """For pages from another format. Time is the fourth axis, and channels are the fifth."""
    fields, layout = _nibabel().Nifti1Header(), pages[0].layout or StackLayout((), "")
    channels, frames, slices = arranged(pages, "CTZ")[1]
    further = (frames, channels) if channels > 1 else (frames,) * (frames > 1)
    fields.set_data_dtype(pages[0].samples.dtype)
    fields.set_data_shape((*pages[0].samples.shape[::-1], slices, *further))
    code, factor = 0, 1.0
    if layout.unit:
        code = 1 if layout.unit == "m" else 2 if MICROMETRES[layout.unit] > 1 else 3
        factor = MICROMETRES[layout.unit] / MICROMETRES[_LENGTHS[code]]
    fields["pixdim"][1:5] = [*(step * factor if step else 1 for step in layout.steps[::-1]), layout.interval or 1]
    fields["xyzt_units"] = code + 8 * bool(layout.interval)
    fields["vox_offset"] = fields.single_vox_offset
    return _Header(fields.binaryblock + bytes(4), pages[0].samples.dtype)


def _read_compressed(file: BinaryIO, request: Request) -> Iterator[Page]:
    with gzip.GzipFile(fileobj=file) as unpacked:
        yield from _read(cast(BinaryIO, unpacked), request)


def _write_compressed(file: BinaryIO, pages: Sequence[Page]) -> None:
    with gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0) as packed:
        _write(cast(BinaryIO, packed), pages)


def _holds(page: Page) -> bool:
    return page.maximum == white_of(page.samples.dtype) and page.samples.dtype not in (np.float16, bool)


def _require_fit(pages: Sequence[Page]) -> None:
    require_one_array("NIfTI", pages)
    if pages[0].channels > 1:
        raise InputError("NIfTI can't hold colour. Give the output the ending .tif.")
    if "nifti" not in pages[0].extras:
        _new_header(pages)


def _format(suffix: str, recognises: Any, read: Any, write: Any) -> Format:
    abilities: dict[str, Any] = {"alpha": False, "pages": True, "require_fit": _require_fit}
    return Format("NIfTI", (), (suffix,), read, write, _holds, recognises=recognises, **abilities)


NIFTI = _format(".nii", _version, _read, _write)
COMPRESSED_NIFTI = _format(".nii.gz", _is_compressed_nifti, _read_compressed, _write_compressed)
