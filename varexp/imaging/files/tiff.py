"""TIFF and BigTIFF. tifffile decodes the samples, and leaves what they mean to us."""

import dataclasses
import struct
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby
from typing import Any, BinaryIO, Literal, NamedTuple

import numpy as np

from varexp.errors import InputError
from varexp.imaging.files.page import (
    ORIENTATION_TAG,
    Format,
    Page,
    Request,
    Resolution,
    arranged,
    rgb_from_cmyk,
    white_of,
)
from varexp.imaging.files.stacks import kind_of
from varexp.imaging.files.tiff_metadata import REPLACED_BY_OME, Tag, imagej_options, in_stack_order, ome_fields, tags_of
from varexp.result import Array

_JPEG_COMPRESSIONS = (6, 7, 34892)  # Their decoder turns YCbCr into RGB.
_UNASSOCIATED_ALPHA = 2
_SEPARATE_PLANES = 2
_NO_DATA_TAG = 42113
_BOTH = ("TIFF", "OME-TIFF")
_OME_TYPES = ("u1", "u2", "u4", "i1", "i2", "i4", "f4", "f8")
_BIG_TYPES = (16, 17)
"""Tags of 64-bit integers, which only BigTIFF has."""


class _Form(NamedTuple):
    """How a page was stored. Its description holds only if it is written in the same way."""

    options: dict[str, Any]
    tags: list[Tag]
    byteorder: Literal["<", ">"] | None = None
    number: int = 0
    """The page's place in its file."""


def _read(file: BinaryIO, request: Request) -> Iterator[Page]:
    import tifffile

    # An OME description may name other files, which the user did not ask for.
    with tifffile.TiffFile(file, _multifile=False) as tiff:
        stored = [page.aspage() for page in tiff.pages]
        _require_whole(tiff, stored)
        full = [page for page in stored if not (page.is_reduced or page.is_mask)] or stored
        left_out = [] if len(full) == len(stored) else ["the thumbnails, reduced images or masks"]
        in_place = all(one is other for one, other in zip(full, stored, strict=False))
        for number, layout in in_stack_order(tiff, full):
            source = full[number]
            request.admit(source.imagelength * source.imagedepth, source.imagewidth, source.nbytes // source.size or 1)
            if source.imagedepth > 1:
                raise InputError("It holds a volume in one page. Save each slice as a page of its own.")
            page, options = _interpreted(source, request, tiff.is_imagej, alone=len(full) == 1)
            orientation = source.tags.valueof(ORIENTATION_TAG)
            same_array = options is not None and orientation not in range(2, 9) and (in_place or source.is_geotiff)
            tags = tags_of(source, same_array=same_array)
            kept = {name: _BOTH[: 1 if code in REPLACED_BY_OME else 2] for name, code in tags.kept.items()}
            yield dataclasses.replace(
                page,
                extras={**page.extras, "tiff": _Form(options or {}, tags.copies, tiff.byteorder, number)},
                layout=layout,
                metadata=kept | dict.fromkeys(tags.dropped + left_out, ()),
                no_data=source.tags.valueof(_NO_DATA_TAG),
            ).upright(orientation)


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
    if '"truncated": true' in (pages[0].shaped_description or ""):
        raise InputError("It is a stack without a header for each slice. Save it without truncate=True.")


def _interpreted(stored: Any, request: Request, imagej: bool, alone: bool) -> tuple[Page, dict[str, Any] | None]:
    """The page, and the options that store it in the same way. They are None if its colours were converted."""
    samples = stored.asarray().reshape(stored.shaped)  # (planar samples, depth, rows, columns, interleaved samples)
    samples = np.moveaxis(samples[:, 0], 0, -1).reshape(stored.imagelength, stored.imagewidth, -1)
    maximum = white_of(samples.dtype)
    if samples.dtype.kind == "b":
        samples = samples.astype(np.uint8)
    elif samples.dtype.kind == "u" and isinstance(stored.bitspersample, int):
        maximum = 2**stored.bitspersample - 1
    kind = getattr(stored.photometric, "name", "MINISBLACK")
    details: dict[str, Any] = {"resolution": _resolution(stored), "profile": stored.iccprofile}
    if kind == "PALETTE" and not (imagej and _is_gradual(stored.colormap)):
        return Page.split(*_from_palette(samples, stored.colormap, maximum or 1), **details), None
    if kind == "SEPARATED" and maximum and samples.shape[2] in (4, 5):
        rgb = np.dstack([rgb_from_cmyk(samples, maximum), samples[..., 4:]])
        return Page.split(rgb, maximum, **{**details, "profile": None}), None
    if kind not in ("MINISBLACK", "MINISWHITE", "RGB", "PALETTE") and not (
        kind == "YCBCR" and stored.compression in _JPEG_COMPRESSIONS
    ):
        raise InputError(f"Its colour space, {kind}, is not supported. Convert it to RGB or grey.")
    count, colour = samples.shape[2], kind in ("RGB", "YCBCR")
    separate = count > 1 and stored.planarconfig == _SEPARATE_PLANES
    slices = bool(request.volume) and alone and count > 1 and (separate or not colour)
    if count > 1 and (slices or request.channel_axis is not None):
        page = Page(samples, maximum, extras={"slices_in_samples": slices}, **details)
    elif count <= (4 if colour else 2):
        declared = stored.extrasamples and stored.extrasamples[-1] and not (stored.parent.is_shaped or separate)
        page = Page.split(samples, maximum, alpha_is_doubtful=not declared, **details)
    else:
        raise request.ambiguous(stored.shape)
    # To ImageJ, a palette or min-is-white only says how to show the values.
    options: dict[str, Any] = {"photometric": "rgb" if colour else kind.lower() if imagej else "minisblack"}
    if imagej and stored.colormap is not None:
        options["colormap"] = stored.colormap
    if count > 1:
        extra = count - (3 if colour else 1)
        options["planarconfig"] = "separate" if separate else "contig"
        options["extrasamples"] = (*stored.extrasamples, *[0] * extra)[:extra] or None
    return _inverted(page) if kind == "MINISWHITE" else page, options


def _inverted(page: Page) -> Page:
    return dataclasses.replace(page, samples=(page.maximum or 1) - page.samples)


def _is_gradual(palette: Array) -> bool:
    """Whether neighbouring entries are alike, as in a look-up table for measured values."""
    return bool(np.median(np.abs(np.diff(palette.astype(float))).max(axis=0)) <= palette.max() / 32)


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
    described, layout = {}, pages[0].layout
    if "tiff" not in pages[0].extras and layout and (any(layout.steps) or layout.interval):
        pages, shape = arranged(pages, "TZC")
        described = imagej_options(layout, shape)
    with _writer(file, pages, ome=False) as tiff:
        for page in sorted(pages, key=lambda page: _form_of(page).number):
            form = _form_of(page)
            options = _plain_options(page) | described | form.options
            samples: Any = (_inverted(page) if options["photometric"] == "miniswhite" else page).joined()
            if options["planarconfig"] == "separate":
                samples = np.ascontiguousarray(np.moveaxis(samples, -1, 0))
            if page.maximum == 1 and samples.ndim == 2:
                samples = samples.astype(bool)
            elif page.maximum and page.maximum != white_of(samples.dtype):
                samples, options = _packed(samples, page.maximum.bit_length(), options)
            tiff.write(samples, extratags=form.tags, metadata=None, software="varexp", **options)
            described.pop("description", None)


def _form_of(page: Page) -> _Form:
    return page.extras.get("tiff") or _Form({}, [])


def _writer(file: BinaryIO, pages: Sequence[Page], ome: bool) -> Any:
    import tifffile

    big = sum(page.samples.nbytes for page in pages) > 2**31
    big = big or any(kind in _BIG_TYPES for page in pages for _, kind, *_ in _form_of(page).tags)
    # The copied tags are bytes, in the order of the file that they came from.
    return tifffile.TiffWriter(file, bigtiff=big, byteorder=_form_of(pages[0]).byteorder, ome=ome)


def _write_ome(file: BinaryIO, pages: Sequence[Page]) -> None:
    """For pages that bring no OME description. Each run of like pages becomes one image in it."""
    with _writer(file, pages, ome=True) as tiff:
        for stack in _like_pages(pages):
            planes, shape = arranged(stack, "TZC")
            first = stack[0].joined()
            tiff.write(
                (page.joined() for page in planes),
                shape=shape + first.shape,
                dtype=first.dtype,
                metadata={"axes": "TZCYX" + "S" * (first.ndim - 2), **ome_fields(stack[0].layout)},
                extratags=[tag for tag in _form_of(stack[0]).tags if tag[0] not in REPLACED_BY_OME],
                **_plain_options(stack[0]),
            )


def _like_pages(pages: Sequence[Page]) -> list[list[Page]]:
    return [list(group) for _, group in groupby(pages, lambda page: (kind_of(page), page.alpha is None))]


def _packed(samples: Array, bits: int, options: dict[str, Any]) -> tuple[Iterator[bytes], dict[str, Any]]:
    """One strip for each plane, with rows that end on whole bytes. Older imagecodecs can't pack samples themselves."""
    planes = samples if options["planarconfig"] == "separate" else samples[None]

    def row_of_bits(row: Array) -> bytes:
        octets = row.astype(samples.dtype.newbyteorder(">")).reshape(-1, 1).view(np.uint8)
        return np.packbits(np.unpackbits(octets, axis=1)[:, -bits:]).tobytes()

    layout = {"shape": samples.shape, "dtype": samples.dtype, "bitspersample": bits, "rowsperstrip": planes.shape[1]}
    return (b"".join(map(row_of_bits, plane)) for plane in planes), options | layout | {"compression": None}


def _plain_options(page: Page) -> dict[str, Any]:
    options: dict[str, Any] = {
        "compression": "zlib",
        "photometric": "rgb" if page.channels == 3 else "minisblack",
        "planarconfig": "contig" if page.channels > 1 or page.alpha is not None else None,
        "extrasamples": None if page.alpha is None else [_UNASSOCIATED_ALPHA],
        "iccprofile": page.profile,
    }
    if page.resolution:
        x, y, options["resolutionunit"] = page.resolution
        options["resolution"] = x.as_integer_ratio(), y.as_integer_ratio()
    return options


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
OME_TIFF = dataclasses.replace(
    TIFF,
    name="OME-TIFF",
    suffixes=(".ome.tif", ".ome.tiff"),
    write=_write_ome,
    holds=lambda page: page.maximum == white_of(page.samples.dtype) and page.samples.dtype.str[1:] in _OME_TYPES,
)
