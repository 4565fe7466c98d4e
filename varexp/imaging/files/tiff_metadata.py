"""What a TIFF file says beside its pixels: the tags to copy, how its pages form a stack, and the size of a voxel."""

import math
import re
import struct
from contextlib import suppress
from typing import Any, NamedTuple
from xml.etree import ElementTree

from varexp.imaging.files.page import MICROMETRES, SECONDS, StackLayout

Tag = tuple[int, int, int, bytes | tuple[int, ...], bool]
"""Code, type, count and value, as tifffile's `extratags` takes them."""

_DESCRIPTION = 270
_IMAGEJ = (50838, 50839)
REPLACED_BY_OME = (_DESCRIPTION, *_IMAGEJ)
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
_SPELLINGS = {
    **dict.fromkeys(("um", "μm", "\\u00B5m", "micron", "microns", "micrometer", "micrometre"), "µm"),
    **{"meter": "m", "metre": "m", "in": "inch", "inches": "inch", "\\u00C5": "Å", "\u212b": "Å"},
    **{"sec": "s", "second": "s", "seconds": "s", "msec": "ms", "us": "µs", "usec": "µs", "hr": "h", "hour": "h"},
}
_RESOLUTION_UNITS = {2: "inch", 3: "cm"}
OME = "the OME metadata"


class Tags(NamedTuple):
    copies: list[Tag]
    kept: dict[str, int]
    """What the copies hold, in words, and the tag's code."""
    dropped: list[str]


def tags_of(page: Any, *, same_array: bool) -> Tags:
    """A page's tags. Those that describe its array are dropped unless that keeps its shape and place."""
    found = Tags([], {}, [])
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
        if name == OME:
            value = _without_own_name(value)
            if b"FileName=" in value:
                found.dropped.append("the link to the other files of its OME series, which names the originals")
        content = value
        if letter := _FRACTION_TYPES.get(tag.dtype):  # Given as bytes, tifffile would count each fraction twice.
            content = struct.unpack(f"{page.parent.byteorder}{2 * tag.count}{letter}", value)
        found.copies.append((tag.code, int(tag.dtype), len(value) if tag.dtype == 2 else tag.count, content, False))
        # A shape is no loss: another format has its own.
        found.kept.update({} if re.fullmatch(rb'\{"shape": [^"]*\}\0*', value) else {name: tag.code})
    return found


def _in_words(tag: Any, page: Any) -> str:
    if tag.code == _DESCRIPTION:
        kinds = {"OME": page.is_ome, "ImageJ": page.is_imagej, "tifffile": page.is_shaped}
        return next((f"the {kind} metadata" for kind, found in kinds.items() if found), "the description")
    if tag.code in _IMAGEJ:
        return "the ImageJ metadata"
    return "the GeoTIFF tags" if tag.code in _GEO else f"the tag {tag.name}"


def _without_own_name(xml: bytes) -> bytes:
    """Planes that name no file are in the file at hand, whatever it is called."""
    own = re.search(rb"<(?:\w+:)?OME\b[^>]*\sUUID=[\"']([^\"']+)", xml)
    return re.sub(rb"<((?:\w+:)?UUID)\b[^>]*>\s*%s\s*</\1>" % re.escape(own[1]), b"", xml) if own else xml


def in_stack_order(tiff: Any, pages: list[Any]) -> list[tuple[int, StackLayout | None]]:
    """Each page's number, and the stack that the file says it belongs to. A stack's pages follow each other in order.

    In the file they may not: OME's `TiffData` can put any plane anywhere.
    """
    numbers = {page.offset: number for number, page in enumerate(pages)}
    stacks: dict[int, list[tuple[int, StackLayout | None]]] = {number: [(number, None)] for number in range(len(pages))}
    for index, series in enumerate(_series(tiff) if tiff.is_ome or tiff.is_imagej or tiff.is_shaped else []):
        first, shape = series.keyframe, list(series.shape)
        while shape and math.prod(shape) > max(series.size // first.size, 1):
            shape.pop()
        own = [numbers.get(page.offset, -1) for page in series.pages if page is not None]
        if own and not tiff.is_ome:  # The others name only their first page, if the rest follow it.
            own = list(range(own[0], own[0] + math.prod(shape)))
        if len(set(own)) == math.prod(shape) and all(stacks.get(number) == [(number, None)] for number in own):
            layout = StackLayout(tuple(shape), series.axes[: len(shape)], *_calibration(tiff, first, index))
            stacks |= {number: [] for number in own} | {min(own): [(number, layout) for number in own]}
    return [each for stack in stacks.values() for each in stack]


def _series(tiff: Any) -> list[Any]:
    """The pixels are of use even if their description is not."""
    try:
        return list(tiff.series)
    except (ValueError, KeyError, IndexError, RuntimeError, struct.error):
        return []


_Calibration = tuple[tuple[float | None, ...], str | None, float | None]
"""The steps, their unit and the interval of a `StackLayout`."""


def _calibration(tiff: Any, page: Any, series: int) -> _Calibration:
    with suppress(KeyError, IndexError, ValueError, TypeError, ZeroDivisionError, ElementTree.ParseError):
        if tiff.is_ome:
            sizes = ElementTree.fromstring(tiff.ome_metadata).findall(".//{*}Pixels")[series].attrib
            steps = [(sizes.get(f"PhysicalSize{axis}"), sizes.get(f"PhysicalSize{axis}Unit", "µm")) for axis in "ZYX"]
            return _in_one_unit(steps, sizes.get("TimeIncrement"), sizes.get("TimeIncrementUnit", "s"))
        if tiff.is_imagej:
            notes = tiff.imagej_metadata
            return _in_one_unit(_imagej_steps(notes, page), notes.get("finterval"), notes.get("tunit", "s"))
    return (None, None, None), None, None


def _imagej_steps(notes: dict[str, Any], page: Any) -> list[tuple[Any, str]]:
    if not notes.keys() & {"unit", "spacing"}:
        return [(None, "")] * 3
    named = [str(notes.get(key, notes.get("unit"))) for key in ("zunit", "yunit", "unit")]
    z_unit, *units = (_SPELLINGS.get(name, name) for name in named)
    z = abs(float(notes.get("spacing", 1)))  # ImageJ leaves out a spacing of one unit.
    steps = [1 / per_unit for per_unit in page.resolution[::-1]]
    if (stated := _RESOLUTION_UNITS.get(page.resolutionunit)) and {z_unit, *units} <= MICROMETRES.keys():
        # The resolution has a unit of its own. ImageJ heeds it for centimetres under "um". Many writers set the tag
        # without meaning it, so otherwise the reading counts that makes the voxel nearer to a cube.
        converted = [step * MICROMETRES[stated] / MICROMETRES[unit] for step, unit in zip(steps, units, strict=True)]
        cube = z * MICROMETRES[z_unit] / MICROMETRES[units[1]] or 1
        is_nearer = abs(math.log(converted[1] / cube)) < abs(math.log(steps[1] / cube))
        steps = converted if is_nearer or (stated, named[2]) == ("cm", "um") else steps
    return [(z, z_unit), *zip(steps, units, strict=True)]


def _in_one_unit(steps: list[tuple[Any, str]], interval: Any, time_unit: str) -> _Calibration:
    """The steps in the unit of the last, and the interval in seconds."""
    units = [_SPELLINGS.get(unit, unit) for _, unit in steps]
    factors = [1 if unit == units[2] else MICROMETRES[unit] / MICROMETRES[units[2]] for unit in units]
    lengths = tuple(step and abs(float(step)) * factor for (step, _), factor in zip(steps, factors, strict=True))
    seconds = float(interval or 0) * SECONDS.get(_SPELLINGS.get(time_unit, time_unit), 0)
    return lengths, units[2] if units[2] in MICROMETRES and any(lengths) else None, seconds or None


def imagej_options(layout: StackLayout, shape: tuple[int, ...]) -> dict[str, Any]:
    """tifffile's options that describe a stack of the `shape` (frames, slices, channels) as ImageJ does."""
    z, y, x = (step if step and math.isfinite(step) else None for step in layout.steps)
    notes = {"images": math.prod(shape), **dict(zip(("frames", "slices", "channels"), shape, strict=True))}
    unit = {"µm": "micron", "Å": "\\u00C5"}.get(layout.unit or "", layout.unit)
    more = {"hyperstack": "true", "spacing": z, "unit": unit, "finterval": layout.interval}
    description = "".join(f"{key}={value}\n" for key, value in {"ImageJ": "1.11a", **notes, **more}.items() if value)
    return {"description": description} | ({"resolution": (1 / x, 1 / y), "resolutionunit": 1} if x and y else {})


def ome_fields(layout: StackLayout | None) -> dict[str, Any]:
    """The attributes of OME's `Pixels`. A length without a unit would be taken for micrometres."""
    if layout is None:
        return {}
    fields: dict[str, Any] = {"TimeIncrement": layout.interval, "TimeIncrementUnit": "s"} if layout.interval else {}
    unit = {"inch": "in", None: "reference frame"}.get(layout.unit, layout.unit)
    for axis, step in zip("ZYX", layout.steps, strict=True):
        fields |= {f"PhysicalSize{axis}": step, f"PhysicalSize{axis}Unit": unit} if step else {}
    return fields
