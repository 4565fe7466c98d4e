"""A figure as files: small, and the same on every run."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from varexp.reports.escaping import for_latex
from varexp.reports.figures.heatmap import draw_heatmap
from varexp.reports.figures.layout import Drawing, add_remarks
from varexp.reports.figures.lines import draw_curves, draw_plot, draw_profile
from varexp.reports.figures.panels import DPI, draw_images
from varexp.reports.figures.style import figure_style, fonts_for, lacking_characters
from varexp.reports.schema import COLUMN_INCHES, FigureSpec, ImagesSpec
from varexp.reports.selection import ReportedRun
from varexp.result import Array

_PRINT_DPI = 300
_SCREEN_DPI = 120  # At which a figure's text is as large as the page's.
_GREY_STEP, _COLOURS = 5, 200
_DRAW: dict[str, Any] = {"curves": draw_curves, "plot": draw_plot, "profile": draw_profile, "heatmap": draw_heatmap}


@dataclass(frozen=True)
class Picture:
    """A finished figure."""

    title: str
    files: dict[str, bytes]
    """File ending → content."""
    notes: list[str]
    local: bool
    """It shows an image that may not be redistributed."""
    lacking: frozenset[str]
    """The characters that no installed font has."""
    screen_width: int
    """In the pixels of a web page."""


def make_pictures(
    runs: list[ReportedRun], spec: FigureSpec, title: str, name: str, folder: Path | None
) -> list[Picture]:
    """`name` is the files' name without its ending, and `folder` is where the experiment's file lies."""

    def attempt(fonts: list[str]) -> tuple[list[tuple[Drawing, dict[str, bytes]]], set[str]]:
        with figure_style(spec, folder, fonts), lacking_characters() as lacking:
            drawings = draw_images(runs, spec) if isinstance(spec, ImagesSpec) else [_DRAW[spec.kind](runs, spec)]
            return [(drawing, _files(drawing, spec)) for drawing in drawings], lacking

    drawn, lacking = attempt([])
    if lacking and (fonts := fonts_for(lacking)):
        drawn, lacking = attempt(fonts)
    pictures = []
    for drawing, files in drawn:
        note = [spec.note] * bool(spec.note)
        caption = [title, *note, *drawing.remarks * (spec.remarks == "caption")]
        latex = _latex(
            name + (".pdf" if ".pdf" in files else ".png"), caption, spec.label, drawing.figure.get_figwidth()
        )
        files[".fig.tex"] = latex.encode()
        is_pixel_for_pixel = drawing.photographic and not spec.width
        width = round(drawing.figure.get_figwidth() * (DPI if is_pixel_for_pixel else _SCREEN_DPI))
        pictures.append(Picture(title, files, drawing.remarks + note, drawing.local, frozenset(lacking), width))
    return pictures


def _files(drawing: Drawing, spec: FigureSpec) -> dict[str, bytes]:
    figure, raw, png, pdf = drawing.figure, io.BytesIO(), io.BytesIO(), io.BytesIO()
    if spec.remarks == "figure":
        add_remarks(figure, drawing.remarks)
    figure.savefig(raw, format="png", dpi=_PRINT_DPI if spec.width else DPI, pil_kwargs={"compress_level": 0})
    image = Image.open(raw)
    pixels = np.asarray(Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA")))[..., :3]
    _packed(pixels, drawing.photographic).save(png, format="png")
    if drawing.photographic and not spec.width:
        return {".png": png.getvalue()}
    figure.set_layout_engine("none")  # The layout is settled, and takes most of the time.
    figure.savefig(
        pdf, format="pdf", dpi=_PRINT_DPI, metadata={"Creator": None, "Producer": None, "CreationDate": None}
    )
    return {".png": png.getvalue(), ".pdf": pdf.getvalue()}


def _packed(pixels: Array, photographic: bool) -> Image.Image:
    """Drawings get a palette. Its greys are set apart, or some grid lines would get the nearest tint."""
    red, green, blue = np.moveaxis(pixels, -1, 0)
    coloured = (red != green) | (green != blue)
    if not coloured.any() or photographic:
        return Image.fromarray(pixels if coloured.any() else red)
    greys = np.arange(0, 256, _GREY_STEP)
    colours = Image.fromarray(pixels[coloured][None]).quantize(_COLOURS, dither=Image.Dither.NONE)
    indices = np.rint(red / _GREY_STEP).astype(np.uint8)
    indices[coloured] = np.asarray(colours)[0] + len(greys)
    image = Image.fromarray(indices)
    image.putpalette([*np.repeat(greys, 3).tolist(), *(colours.getpalette() or [])[: 3 * _COLOURS]])
    return image


def _latex(file: str, caption: list[str], label: str, inches: float) -> str:
    environment = "figure" if inches <= 1.1 * COLUMN_INCHES else "figure*"
    sentences = " ".join(part if part.rstrip().endswith((".", "!", "?")) else f"{part.rstrip()}." for part in caption)
    lines = [
        r"% Needs \usepackage{graphicx}, and this folder in \graphicspath.",
        rf"\begin{{{environment}}}",
        r"\centering",
        rf"\edef\fitted{{\ifdim {inches:.3f}in>\linewidth \the\linewidth\else {inches:.3f}in\fi}}",
        rf"\includegraphics[width=\fitted,height=0.85\textheight,keepaspectratio]{{{file}}}",
        rf"\caption{{{for_latex(sentences)}}}\label{{{label}}}",
        rf"\end{{{environment}}}",
    ]
    return "\n".join(lines) + "\n"
