"""Writing pages so that a file keeps what its format allows, and is never seen half written."""

import dataclasses
import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from varexp.errors import InputError
from varexp.imaging.files.page import Format, Page
from varexp.imaging.files.paths import naming

_USE_TIFF = "Give the output the ending .tif."


def fitted(pages: Sequence[Page], target: Format) -> tuple[list[Page], list[str]]:
    """`pages` as `target` can store them, and a sentence for each thing that is lost."""
    if len(pages) > 1 and not target.pages:
        raise InputError(f"{target.name} can't hold {len(pages)} pages. {_USE_TIFF}")
    converted, losses, dropped = [], [], []
    for page in pages:
        keepers = {**page.metadata, **({"the colour profile": ("PNG", "TIFF", "JPEG")} if page.profile else {})}
        keepers |= {"the resolution": ("PNG", "TIFF", "JPEG", "BMP")} if page.resolution else {}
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

    Until then it lies beside `path`, or in the folder `drafts`, which must be on the same disk.
    """
    draft = (drafts or path.parent) / f".varexp-{secrets.token_hex(8)}.part"
    try:
        with draft.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
