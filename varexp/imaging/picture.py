"""Images side by side under their captions, as `varexp restore --picture` and MLflow show them.

Pillow draws them, since a sweep makes one for each run, and a Matplotlib figure takes longer than many a solve.
"""

import base64
import io
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from varexp.result import Array

_GAP, _LINE, _BAR = 6, 22, 10
"""In pixels: the space between panels, the height of a line of text, and that of a colour bar."""
_SHORTEST_SIDE = 256


class Panel(NamedTuple):
    caption: str
    plane: Array
    """A signal, or an image of shape (H, W) or (H, W, 3)."""
    scale: tuple[float, float]
    """The values of black and white."""
    colours: str | None = None
    """The name of a Matplotlib colour map. With one, the panel gets a colour bar."""


def thumbnail(images: Mapping[str, Array], axes: int = 2, suffix: str = ".png") -> bytes:
    """A small picture file of images by their captions. They have so many `axes`, and any channels last.

    The last image is the result. Those of its shape share the grey scale of the first of them.
    """
    planes = {caption: plane_of(image, (1.0,) * axes) for caption, image in images.items()}
    shape = list(planes.values())[-1].shape
    shared = grey_scale(next(plane for plane in planes.values() if plane.shape == shape))
    panels = [Panel(name, each, shared if each.shape == shape else grey_scale(each)) for name, each in planes.items()]
    return side_by_side(panels, suffix, longest=_SHORTEST_SIDE)


def plane_of(image: Array, spacing: Sequence[float]) -> Array:
    """What can be drawn of an image with its channels last: its magnitude, grey unless it is RGB, a volume's middle.

    A volume's slices lie across its coarsest axis, or else its shortest.
    """
    image = np.abs(image) if np.iscomplexobj(image) else image
    if len(spacing) == 3 <= image.ndim:
        axis = max(range(3), key=lambda each: (spacing[each], -image.shape[each]))
        image = image.take(image.shape[axis] // 2, axis)
    axes = min(len(spacing), 2)
    while image.ndim > axes and not (axes == 2 and image.shape[2:] == (3,)):
        image = image.mean(axis=-1)
    return image


def grey_scale(image: Array) -> tuple[float, float]:
    """The values of black and white. Data that are in other units than [0, 1], or too dark to see, are stretched."""
    low, high = float(np.fmin.reduce(image, axis=None)), float(np.fmax.reduce(image, axis=None))
    return (0, 1) if low > -0.5 and high < 1.5 and high - low > 0.25 else (low, high)


def side_by_side(panels: Sequence[Panel], suffix: str, longest: int) -> bytes:
    """A file in the format that `suffix` names. A panel is shrunk to `longest` pixels, and a small one is enlarged."""
    drawn = [_drawn(panel, longest) for panel in panels]
    widths = [
        max(image.width, round(_font().getlength(panel.caption)), _SHORTEST_SIDE * 3 // 4 * bool(panel.colours))
        for image, panel in zip(drawn, panels, strict=True)
    ]
    bottom = _LINE + max(image.height for image in drawn)
    legend = (_GAP + _BAR + _LINE) * any(panel.colours for panel in panels)
    mode = "RGB" if any(image.mode == "RGB" for image in drawn) else "L"
    sheet = Image.new(mode, (sum(widths) + _GAP * (len(panels) - 1), bottom + legend), "white")
    pen, left = ImageDraw.Draw(sheet), 0
    for panel, image, width in zip(panels, drawn, widths, strict=True):
        pen.text((left, 2), panel.caption, fill="black", font=_font())
        sheet.paste(image, (left, _LINE))
        if panel.colours:
            ramp = np.tile(np.linspace(0, 255, width).astype(np.uint8), (_BAR, 1))
            sheet.paste(_coloured(ramp, panel.colours), (left, bottom + _GAP))
            for value, place, anchor in zip(panel.scale, (left + _GAP, left + width - _GAP), ("la", "ra"), strict=True):
                pen.text((place, bottom + _GAP + _BAR + 2), f"{value:.3g}", fill="black", font=_font(), anchor=anchor)
        left += width + _GAP
    return _encoded(sheet, suffix.lower())


def _drawn(panel: Panel, longest: int) -> Image.Image:
    black, white = panel.scale
    with np.errstate(all="ignore"):  # A diverged run has NaN.
        shares = np.nan_to_num((panel.plane.astype(np.float64) - black) / (white - black or 1))
    levels = (shares.clip(0, 1) * 255 + 0.5).astype(np.uint8)
    if levels.ndim == 1:  # A signal is drawn as a line.
        image, places = Image.new("L", (2 * longest, 256), 245), np.linspace(0, 2 * longest - 1, len(levels))
        ImageDraw.Draw(image).line(list(zip(places.tolist(), (255 - levels).tolist(), strict=True)), fill=0)
        return image
    image = _coloured(levels, panel.colours)
    if (factor := _SHORTEST_SIDE // max(image.size)) > 1:
        return image.resize((image.width * factor, image.height * factor), Image.Resampling.NEAREST)
    image.thumbnail((longest, longest))
    return image


def _coloured(levels: Array, colours: str | None) -> Image.Image:
    if colours in (None, "gray") or levels.ndim == 3:
        return Image.fromarray(levels)
    from matplotlib import colormaps

    return Image.fromarray(colormaps[str(colours)](levels, bytes=True)[..., :3])


def _encoded(sheet: Image.Image, suffix: str) -> bytes:
    file = io.BytesIO()
    if suffix == ".svg":
        size, content = f'width="{sheet.width}" height="{sheet.height}"', base64.b64encode(_encoded(sheet, ".png"))
        image = f'<image {size} href="data:image/png;base64,{content.decode()}"/>'
        return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{image}</svg>\n'.encode()
    if suffix == ".png":
        sheet.save(file, "PNG", compress_level=1)
    else:
        sheet.save(file, "PDF" if suffix == ".pdf" else "JPEG", quality=95 if suffix == ".pdf" else 90)
    return file.getvalue()


@cache
def _font() -> ImageFont.ImageFont | ImageFont.FreeTypeFont:
    return ImageFont.load_default(15)
