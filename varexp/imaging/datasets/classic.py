"""The papers' images. Most have no open licence, so `classic.csv` lists where they are instead of shipping them."""

import csv
import logging
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from varexp.imaging.datasets.bundled import bundled_image
from varexp.imaging.datasets.dataset import Dataset, Sample, register_images, resized
from varexp.imaging.datasets.download import find_file
from varexp.imaging.datasets.generated import PiecewiseAffine
from varexp.imaging.files import read_image

_log = logging.getLogger("varexp")
_TABLE = Path(__file__).with_suffix(".csv").read_text(encoding="utf-8")
_SOURCES = {row["name"]: row for row in csv.DictReader(_TABLE.splitlines())}


@dataclass(frozen=True)
class _Classic(Dataset):
    def revision(self) -> tuple[str | None, ...]:
        return tuple(map(os.environ.get, ("VAREXP_DATA", "VAREXP_CACHE", "VAREXP_OFFLINE")))

    def original(self) -> Sample:
        source = _SOURCES[self.label]
        shape, stand_in = (int(source["rows"]), int(source["columns"])), source["stand_in"]
        origin = f"varexp downloads it from {source['url']}, unless {source['file']} is in the folder VAREXP_DATA."
        if path := _located(self.label, self.revision()):
            image = read_image(path)
            if source["corner"]:  # The image is the part of the file that starts at this row and column.
                top, left = map(int, source["corner"].split())
                image = image[top : top + shape[0], left : left + shape[1]]
            return Sample(resized(image, shape), files=((source["file"], path),), origin=origin)
        if stand_in == "piecewise_affine":
            return Sample(PiecewiseAffine(size=shape).original().clean, stand_in=stand_in, redistributable=True)
        return Sample(resized(bundled_image(stand_in), shape), stand_in=stand_in, redistributable=True)


@cache
def _located(name: str, revision: object) -> Path | None:
    """Cached, so that a process tries a download, and says that it failed, only once."""
    source = _SOURCES[name]
    path = find_file(source["file"], source["sha256"], source["url"])
    if path is None:
        _log.warning(
            "The image %r is not available, so %r stands in for it. Put %s in the folder VAREXP_DATA to use it.",
            *(name, source["stand_in"], source["file"]),
        )
    return path


register_images(
    _Classic, {name: "{subject}, {rows}×{columns}.".format(**row) for name, row in _SOURCES.items()}, offline=False
)
