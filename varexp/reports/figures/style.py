"""The look of a figure: ours, changed by what its entry asks for, with fonts for characters that its own lacks."""

import logging
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib import font_manager
from matplotlib.rcsetup import cycler

from varexp.errors import InputError, unknown
from varexp.reports.schema import FigureSpec

# Okabe and Ito's palette for colour-blind readers, without its yellow. Dashes and markers carry the same
# distinction into print. The three lengths are coprime, so that further lines get new combinations.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "osD^vx+*"

_SETTINGS: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": "medium",
    "axes.prop_cycle": cycler(color=_COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "lines.linewidth": 1.0,
    "lines.markeredgewidth": 0.8,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "pdf.fonttype": 42,
}
# With usetex, a name would be run as LaTeX. A tight box would change the width that was asked for.
_FIXED = {"text.usetex": False, "text.parse_math": True, "savefig.bbox": None, "figure.autolayout": False}
_FIXED |= {"figure.constrained_layout.use": False}  # Image panels are placed by hand.
_TEXT_SIZES = ("axes.titlesize", "axes.labelsize", "xtick.labelsize", "ytick.labelsize", "legend.fontsize")
_GENERIC_FONTS = ("serif", "sans-serif", "monospace")
_log = logging.getLogger("varexp")


@contextmanager
def figure_style(spec: FigureSpec, folder: Path | None, fallback_fonts: Sequence[str] = ()) -> Iterator[None]:
    """The user's matplotlibrc has no say, so that a figure looks the same everywhere. Style files lie in `folder`."""
    settings: Any = {**matplotlib.rcParamsDefault, **_SETTINGS, **({"font.size": 8} if spec.width else {})}
    settings |= read_styles(spec.mplstyle, folder) | _FIXED
    if spec.font_size:
        settings |= {"font.size": spec.font_size, **dict.fromkeys(_TEXT_SIZES, "medium")}
    if spec.font and _is_installed(spec.font):
        settings |= {"font.family": [spec.font], "mathtext.default": "regular"}
    settings["font.family"] = [*settings["font.family"], *fallback_fonts]
    # Matplotlib would embed an OpenType font as if it were TrueType, which some viewers refuse.
    files = [entry.fname for entry in font_manager.fontManager.ttflist if entry.name in settings["font.family"]]
    if any(file.lower().endswith((".otf", ".ttc")) for file in files):
        settings["pdf.fonttype"] = 3
    del settings["backend"]
    with matplotlib.rc_context(settings):
        yield


def read_styles(styles: Sequence[str | Mapping[str, Any]], folder: Path | None) -> dict[Any, Any]:
    """The settings of Matplotlib styles, each given by its name, as a file, or as a mapping."""
    settings: dict[Any, Any] = {}
    for style in styles:
        try:
            settings |= matplotlib.RcParams(style) if isinstance(style, Mapping) else _read_style(style, folder)
        except (KeyError, ValueError, OSError) as error:
            raise InputError(f"mplstyle: {error.args[-1]}") from None
    return settings


def _read_style(name: str, folder: Path | None) -> Any:
    if name == "default":
        return matplotlib.rcParamsDefault
    if name in matplotlib.style.library:
        return matplotlib.style.library[name]
    for path in (Path(name).expanduser(), (folder or Path()) / name):
        if path.is_file():
            return matplotlib.rc_params_from_file(path, fail_on_error=True, use_default_template=False)
    raise unknown("style or style file", name, [each for each in matplotlib.style.available if each[0] != "_"])


@cache
def _is_installed(font: str) -> bool:
    """An experiment also runs on machines that lack its font, so this only warns, and only once."""
    if font in _GENERIC_FONTS or any(entry.name.lower() == font.lower() for entry in font_manager.fontManager.ttflist):
        return True
    names = {entry.name.lower(): entry.name for entry in installed_fonts()}
    if font.lower() not in names:
        nearest = [names[name] for name in get_close_matches(font.lower(), names)]
        choices = ", ".join([*nearest, *_GENERIC_FONTS])
        _log.warning("The font %r is not installed, so the default is used. Try: %s.", font, choices)
    return font.lower() in names


def line_style(index: int) -> dict[str, Any]:
    cycle: Any = matplotlib.rcParams["axes.prop_cycle"]
    ours = {"color": _COLOURS[0], "linestyle": _DASHES[index % len(_DASHES)], "marker": _MARKERS[index % len(_MARKERS)]}
    ours["markerfacecolor"] = "none"  # A hollow marker hides no other.
    return ours | list(cycle)[index % len(cycle)]


def text_size(share: float = 1.0) -> float:
    """In points, relative to the figure's font."""
    return share * matplotlib.rcParams["font.size"]


@cache
def installed_fonts() -> list[font_manager.FontEntry]:
    """Matplotlib lists the fonts once and for all, so those that were installed later are added here."""
    manager = font_manager.fontManager
    for path in sorted(set(font_manager.findSystemFonts()) - {entry.fname for entry in manager.ttflist}):
        with suppress(OSError, RuntimeError, NotImplementedError, ValueError):
            manager.addfont(path)
    return manager.ttflist


@contextmanager
def lacking_characters() -> Iterator[set[str]]:
    """Gathers the characters that could not be drawn, in the place of Matplotlib's warning for each."""
    lacking: set[str] = set()
    log = logging.getLogger("matplotlib.font_manager")  # It reports each font that has no regular weight.
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", "Glyph ")
            warnings.filterwarnings("ignore", "Matplotlib currently does not support")
            yield lacking
    finally:
        log.setLevel(level)
    for warning in caught:
        if match := re.match(r"Glyph (\d+) ", str(warning.message)):
            lacking.add(chr(int(match[1])))
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)


def fonts_for(characters: Set[str]) -> list[str]:
    """A few font families that together have as many of `characters` as can be had."""
    covered: dict[str, set[str]] = {}
    for entry in sorted(installed_fonts(), key=lambda entry: ("Sans" not in entry.name, entry.name, entry.fname)):
        # "Last Resort" has a box for every character.
        if entry.style == "normal" and entry.name not in covered and "LastResort" not in entry.name.replace(" ", ""):
            with suppress(OSError, RuntimeError, ValueError):
                font = font_manager.get_font(entry.fname)
                covered[entry.name] = {each for each in characters if font.get_char_index(ord(each))}
    chosen, left = [], set(characters)
    while any(left & has for has in covered.values()):
        chosen.append(max(covered, key=lambda name: len(left & covered[name])))
        left -= covered[chosen[-1]]
    return chosen
