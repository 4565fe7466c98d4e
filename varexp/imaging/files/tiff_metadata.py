"""What a TIFF file says beside its pixels: the tags to copy, and how its pages form a stack."""

import math
import re
import struct
from typing import Any, NamedTuple
from xml.etree import ElementTree

from varexp.imaging.files.page import StackLayout

Tag = tuple[int, int, int, bytes | tuple[int, ...], bool]
"""Code, type, count and value, as tifffile's `extratags` takes them."""

_DESCRIPTION = 270
_GEO = {33550, 33922, 34264, 34735, 34736, 34737, 50844}
_ENCODING = {
    *(254, 255, 256, 257, 258, 259, 262, 266, 273, 274, 277, 278, 279, 282, 283, 284, 288, 289, 292, 293, 296, 305),
    *(317, 320, 322, 323, 324, 325, 332, 333, 334, 336, 338, 339, 347, *range(512, 522), 529, 530, 531, 532),
    *(32997, 32998, 34675, 50674),
}
"""Tags on how the pixels are stored, which the writer sets anew."""
_POINTERS = {
    330: "the reduced images",
    400: "the global parameters",
    34412: "the Zeiss LSM metadata",
    34665: "the EXIF data",
    34853: "the GPS data",
    37500: "the maker's notes",
    40965: "the EXIF data",
    **dict.fromkeys((33628, 33629, 33630, 33631), "the MetaMorph metadata"),
    **dict.fromkeys((33471, 33560), "the Olympus metadata"),
}
"""Tags that hold positions in the file, which would lead nowhere in another."""
_POINTER_TYPES = (13, 18)
_FRACTION_TYPES = {5: "I", 10: "i"}
_MICROMETRES = {"m": 1e6, "cm": 1e4, "mm": 1e3, "µm": 1.0, "μm": 1.0, "um": 1.0, "nm": 1e-3, "Å": 1e-4, "pm": 1e-6}


class Tags(NamedTuple):
    copies: list[Tag]
    kept: list[str]
    """What the copies hold, in words."""
    dropped: list[str]


def tags_of(page: Any, *, same_array: bool) -> Tags:
    """A page's tags. Those that describe its array are dropped unless that keeps its shape and place."""
    found = Tags([], [], [])
    for tag in page.tags.values():
        if tag.code in _ENCODING:
            continue
        name = _in_words(tag, page)
        describes_array = tag.code in _GEO or (tag.code == _DESCRIPTION and name != "the description")
        if tag.code in _POINTERS or tag.dtype in _POINTER_TYPES or (describes_array and not same_array):
            found.dropped.append(_POINTERS.get(tag.code, name))
            continue
        page.parent.filehandle.seek(tag.valueoffset)
        value = page.parent.filehandle.read(tag.valuebytecount)
        if name == "the OME metadata":
            value = _without_own_name(value)
            if b"FileName=" in value:
                found.dropped.append("the link to the other files of its OME series, which names the originals")
        content = value
        if letter := _FRACTION_TYPES.get(tag.dtype):  # Given as bytes, tifffile would count each fraction twice.
            content = struct.unpack(f"{page.parent.byteorder}{2 * tag.count}{letter}", value)
        found.copies.append((tag.code, int(tag.dtype), len(value) if tag.dtype == 2 else tag.count, content, False))
        # A shape is no loss: another format has its own.
        found.kept.extend([] if re.fullmatch(rb'\{"shape": [^"]*\}\0*', value) else [name])
    return found


def _in_words(tag: Any, page: Any) -> str:
    if tag.code == _DESCRIPTION:
        kinds = {"OME": page.is_ome, "ImageJ": page.is_imagej, "tifffile": page.is_shaped}
        return next((f"the {kind} metadata" for kind, found in kinds.items() if found), "the description")
    if tag.code in (50838, 50839):
        return "the ImageJ metadata"
    return "the GeoTIFF tags" if tag.code in _GEO else f"the tag {tag.name}"


def _without_own_name(xml: bytes) -> bytes:
    """Planes that name no file are in the file at hand, whatever it is called."""
    own = re.search(rb"<(?:\w+:)?OME\b[^>]*\sUUID=[\"']([^\"']+)", xml)
    return re.sub(rb"<((?:\w+:)?UUID)\b[^>]*>\s*%s\s*</\1>" % re.escape(own[1]), b"", xml) if own else xml


def layouts_of(tiff: Any, pages: list[Any]) -> list[StackLayout | None]:
    """For each page, the stack that it belongs to, if the file describes one."""
    by_offset: dict[int, StackLayout] = {}
    described = tiff.is_ome or tiff.is_imagej or tiff.is_shaped
    offsets = [page.offset for page in pages]
    for number, series in enumerate(_series(tiff) if described else []):
        first = series.keyframe
        shape, axes = list(series.shape), series.axes
        while shape and math.prod(shape) > max(series.size // first.size, 1):
            shape.pop()
        own = [page.offset for page in series.pages if page is not None]
        if own and own[0] in offsets and math.prod(shape) <= len(offsets) - (start := offsets.index(own[0])):
            layout = StackLayout(tuple(shape), axes[: len(shape)], _spacing(tiff, first, number))
            by_offset |= dict.fromkeys(offsets[start : start + math.prod(shape)], layout)
    return [by_offset.get(offset) for offset in offsets]


def _series(tiff: Any) -> list[Any]:
    """The pixels are of use even if their description is not."""
    try:
        return list(tiff.series)
    except (ValueError, KeyError, IndexError, RuntimeError, struct.error):
        return []


def _spacing(tiff: Any, page: Any, series: int) -> tuple[float, ...] | None:
    """The distances between slices, rows and columns, in the unit of the last."""
    try:
        if tiff.is_ome:
            sizes = ElementTree.fromstring(tiff.ome_metadata).findall(".//{*}Pixels")[series].attrib
            steps = [float(sizes[f"PhysicalSize{axis}"]) for axis in "ZYX"]
            units = [sizes.get(f"PhysicalSize{axis}Unit", "µm") for axis in "ZYX"]
        elif tiff.is_imagej:
            notes = tiff.imagej_metadata
            # ImageJ leaves out a spacing of one unit.
            steps = [float(notes.get("spacing", 1) if "unit" in notes else notes["spacing"])]
            steps += [1 / per_unit for per_unit in page.resolution[::-1]]
            named = [str(notes.get(key, notes.get("unit"))) for key in ("zunit", "yunit", "unit")]
            units = [re.sub(r"^(micron|\\u00B5m).*", "µm", name) for name in named]
        else:
            return None
        if len(set(units)) > 1:
            steps = [
                step * _MICROMETRES[unit] / _MICROMETRES[units[2]] for step, unit in zip(steps, units, strict=True)
            ]
    except (KeyError, IndexError, ValueError, ZeroDivisionError, ElementTree.ParseError):
        return None
    return tuple(map(abs, steps))
