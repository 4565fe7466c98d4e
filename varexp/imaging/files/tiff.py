"""TIFF and BigTIFF. tifffile decodes the samples, and leaves what they mean to us."""

import dataclasses
import struct
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np

from varexp.errors import InputError
from varexp.imaging.files.page import ORIENTATION_TAG, Format, Page, Request, Resolution, rgb_from_cmyk, white_of
from varexp.result import Array

_JPEG_COMPRESSIONS = (6, 7, 34892)  # Their decoder turns YCbCr into RGB.
_UNASSOCIATED_ALPHA = 2


def _read(file: BinaryIO, request: Request) -> Iterator[Page]:
    import tifffile

    with tifffile.TiffFile(file) as tiff:
        stored = [page.aspage() for page in tiff.pages]
        _require_whole(tiff, stored)
        for page in [page for page in stored if not (page.is_reduced or page.is_mask)] or stored:
            request.admit(page.imagelength * page.imagedepth, page.imagewidth)
            if page.imagedepth > 1:
                raise InputError("It holds a volume in one page. Save each slice as a page of its own.")
            yield _interpreted(page, request).upright(page.tags.valueof(ORIENTATION_TAG))


def _require_whole(tiff: Any, pages: list[Any]) -> None:
    """tifffile only logs a broken chain of pages, and fills missing strips with zeros."""
    if not pages:
        raise EOFError("it has no page")
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    if struct.unpack(tiff.tiff.offsetformat, tiff.filehandle.read(tiff.tiff.offsetsize))[0]:
        raise EOFError(f"the page after page {len(pages)} is missing")
    for page in pages:
        ends = np.add(page.dataoffsets, page.databytecounts)
        if ends.size == 0 or ends.max() > tiff.filehandle.size:
            raise EOFError("its pixels end early")
    if tiff.is_imagej and (tiff.imagej_metadata or {}).get("images", 1) > len(pages):
        raise InputError("It is an ImageJ stack without a header for each slice. Save it as a BigTIFF.")


def _interpreted(stored: Any, request: Request) -> Page:
    samples = stored.asarray().reshape(stored.shaped)  # (planar samples, depth, rows, columns, interleaved samples)
    samples = np.moveaxis(samples[:, 0], 0, -1).reshape(stored.imagelength, stored.imagewidth, -1)
    maximum = white_of(samples.dtype)
    if samples.dtype.kind == "b":
        samples = samples.astype(np.uint8)
    elif samples.dtype.kind == "u" and isinstance(stored.bitspersample, int):
        maximum = 2**stored.bitspersample - 1
    kind = getattr(stored.photometric, "name", "MINISBLACK")
    details: dict[str, Any] = {"resolution": _resolution(stored), "profile": stored.iccprofile}
    details["extras"] = {"tiff_alpha": stored.extrasamples[-1]} if stored.extrasamples else {}
    if kind == "PALETTE":
        return Page.split(*_from_palette(samples, stored.colormap, maximum or 1), **details)
    if kind == "SEPARATED" and maximum and samples.shape[2] in (4, 5):
        rgb = np.dstack([rgb_from_cmyk(samples, maximum), samples[..., 4:]])
        return Page.split(rgb, maximum, **{**details, "profile": None})
    if kind not in ("MINISBLACK", "MINISWHITE", "RGB") and not (
        kind == "YCBCR" and stored.compression in _JPEG_COMPRESSIONS
    ):
        raise InputError(f"Its colour space, {kind}, is not supported. Convert it to RGB or grey.")
    if stored.is_imagej:  # The description holds the unit of length and the order of the pages.
        details["extras"]["imagej"] = stored.description
    if samples.shape[2] <= (2 if kind.startswith("MINIS") else 4):
        page = Page.split(samples, maximum, **details)
    elif request.channel_axis is None:
        raise request.ambiguous(samples.shape)
    else:
        page = Page(samples, maximum, **details)
    if kind == "MINISWHITE":
        return dataclasses.replace(page, samples=(maximum or 1) - page.samples)
    return page


def _from_palette(samples: Array, palette: Array, maximum: int) -> tuple[Array, int]:
    """RGB with any alpha, and its maximum. A palette has 16 bits, but most hold 8-bit colours."""
    white = 65535
    for factor in (257, 256, 1):
        if not (palette % factor).any() and palette.max() // factor <= 255:
            palette, white = (palette // factor).astype(np.uint8), 255
            break
    alpha = np.rint(samples[..., 1:2] * (white / maximum)).astype(palette.dtype)
    return np.dstack([palette.T[samples[..., 0]], alpha]), white


def _resolution(stored: Any) -> Resolution | None:
    x, y = stored.tags.valueof("XResolution"), stored.tags.valueof("YResolution")
    if not (isinstance(x, tuple) and isinstance(y, tuple) and all(x + y)):
        return None
    resolution = Resolution(Fraction(*x[:2]), Fraction(*y[:2]), int(stored.resolutionunit))
    return None if resolution == (1, 1, 1) else resolution  # What writers put for "unknown".


def _write(file: BinaryIO, pages: Sequence[Page]) -> None:
    import tifffile

    big = sum(page.samples.nbytes for page in pages) > 2**31
    with tifffile.TiffWriter(file, bigtiff=big) as tiff:
        for page in pages:
            samples = page.joined()
            options: dict[str, Any] = {"compression": "zlib"}
            if page.maximum == 1 and samples.ndim == 2:
                samples = samples.astype(bool)
            elif page.maximum and page.maximum != white_of(samples.dtype):
                options = {"bitspersample": page.maximum.bit_length()}  # tifffile can't compress packed samples.
            if page.alpha is not None:
                options["extrasamples"] = [page.extras.get("tiff_alpha", _UNASSOCIATED_ALPHA)]
            if page.resolution:
                x, y, options["resolutionunit"] = page.resolution
                options["resolution"] = x.as_integer_ratio(), y.as_integer_ratio()
            tiff.write(
                samples,
                photometric="rgb" if page.channels == 3 else "minisblack",
                planarconfig="contig" if samples.ndim == 3 else None,
                iccprofile=page.profile,
                description=page.extras.get("imagej", "").encode() or None,
                metadata=None,
                software="varexp",
                **options,
            )


def _holds(page: Page) -> bool:
    """Any depth of whole bits. A PGM's maximum of 1000 has none."""
    if page.maximum == 1:
        return page.channels == 1
    return page.maximum is None or page.maximum & (page.maximum + 1) == 0


TIFF = Format(
    "TIFF",
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    (".tif", ".tiff"),
    _read,
    _write,
    _holds,
    pages=True,
    any_channels=True,
)
