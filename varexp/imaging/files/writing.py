"""Writing pages so that a file keeps what its format allows, and is never seen half written."""

import dataclasses
import os
import secrets
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from varexp.errors import InputError, unknown
from varexp.imaging.files import table
from varexp.imaging.files.page import Format, Page
from varexp.imaging.files.paths import ending, locate, naming
from varexp.imaging.files.reading import BY_SUFFIX
from varexp.imaging.files.tiff import OME_TIFF, TIFF
from varexp.imaging.files.tiff_metadata import OME

if sys.platform != "win32":
    import fcntl

_USE_TIFF = "Give the output the ending .tif."


def named_format(target: Path, source: Path) -> Format | None:
    """The format that the target's ending names. None means the source's own, since its ending may be wrong too."""
    suffix = ending(target)
    if suffix == ending(locate(source)[0]) and suffix not in (*OME_TIFF.suffixes, *table.SUFFIXES):
        return None
    if suffix not in BY_SUFFIX:
        raise unknown(f"ending of the output {target}:", target.suffix, BY_SUFFIX)
    return BY_SUFFIX[suffix]


def format_for(pages: Sequence[Page], wanted: Format) -> Format:
    """Pages that bring their OME description need no new one."""
    return TIFF if wanted is OME_TIFF and any(page.metadata.get(OME) for page in pages) else wanted


def fitted(pages: Sequence[Page], target: Format) -> tuple[list[Page], list[str]]:
    """`pages` as `target` can store them, and a sentence for each thing that is lost."""
    if len(pages) > 1 and not target.pages:
        raise InputError(f"{target.name} can't hold {len(pages)} pages. {_USE_TIFF}")
    converted, losses, dropped = [], [], []
    for page in pages:
        keepers = {
            **page.metadata,
            **({"the colour profile": ("PNG", "TIFF", "OME-TIFF", "JPEG")} if page.profile else {}),
        }
        calibrated = page.layout and any(page.layout.steps) and target.name == "NIfTI"
        keepers |= (
            {"the resolution": ("PNG", "TIFF", "OME-TIFF", "JPEG", "BMP")} if page.resolution and not calibrated else {}
        )
        dropped += [name for name, formats in keepers.items() if target.name not in formats]
        if page.channels not in (1, 3) and not target.any_channels:
            raise InputError(f"{target.name} can't hold {page.channels} channels. {_USE_TIFF}")
        if page.alpha is not None and not target.alpha:
            losses.append(f"{target.name} has no alpha channel, so that is dropped.")
            page = dataclasses.replace(page, alpha=None)
        if not target.holds(page):
            maximum = 255 if 255 % (page.maximum or 256) == 0 else target.deepest
            if page.maximum is None or page.maximum > maximum or page.samples.dtype.kind == "i":
                _require_unit_range(page, target, maximum)
                losses.append(f"{target.name} can't hold {page.samples.dtype}, so it gets {maximum.bit_length()} bits.")
            page = page.with_maximum(maximum)
        converted.append(page)
    if target.require_fit:
        target.require_fit(converted)
    if dropped:
        losses.append(f"This is dropped from the input: {'; '.join(dict.fromkeys(dropped))}.")
    return converted, list(dict.fromkeys(losses))


def _require_unit_range(page: Page, target: Format, maximum: int) -> None:
    """Noise may carry floats somewhat beyond black and white. Data in other units would come out black or white."""
    low, high = float(page.samples.min()), float(page.samples.max())
    clipped = (low < -1.5 or high > 2.5) if page.maximum is None else low < 0
    if clipped or 0 < high / (page.maximum or 1) < 1 / maximum:
        raise InputError(f"{target.name} can't hold values from {low:g} to {high:g}. {_USE_TIFF}")


def write_pages(path: Path, pages: Sequence[Page], target: Format) -> None:
    """Write `pages`, which `fitted` has prepared for `target`, replacing any file at `path`."""
    with replacing(path) as file:
        target.write(file, pages)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """`atomically` for a user's file: its folder is made, and errors name it."""
    with naming(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomically(path) as file:
            yield file


@contextmanager
def atomically(path: Path, drafts: Path | None = None) -> Iterator[BinaryIO]:
    """A file that appears at `path` once it is complete, and not at all if the block fails.

    Until then it is a draft beside `path`, or in the folder `drafts`, which must be on the same disk. Where Linux
    allows, the draft has no name, so that even a kill leaves nothing. Elsewhere `remove_drafts` tidies up after one.
    """
    draft = (drafts or path.parent) / f".varexp-{secrets.token_hex(8)}.part"
    try:
        with ExitStack() as until_renamed:
            nameless = _nameless_file(draft.parent)
            with draft.open("x+b") if nameless is None else open(draft, "w+b", opener=lambda *_: nameless) as file:
                if sys.platform != "win32":  # Windows lets nobody delete an open file.
                    until_renamed.callback(os.close, lock := os.dup(file.fileno()))
                    with suppress(OSError):
                        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                yield file
                file.flush()
                os.fsync(file.fileno())
                if nameless is not None:  # With a descriptor for a folder, which it ignores, link follows /proc's link.
                    os.link(f"/proc/self/fd/{nameless}", draft, src_dir_fd=nameless)
            draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def _nameless_file(folder: Path) -> int | None:
    with suppress(OSError, AttributeError):
        if os.path.isdir("/proc/self/fd"):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None


def remove_drafts(folder: Path) -> None:
    """Delete the drafts that killed processes left in `folder`. A process that is still writing holds a lock."""
    for draft in folder.glob(f".varexp-{'[0-9a-f]' * 16}.part"):
        with suppress(OSError):
            if sys.platform != "win32":
                with draft.open("r+b") as file:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            draft.unlink()
