"""Finding a file that the package can't ship: in `VAREXP_DATA`, then in the user's cache, then online."""

import csv
import hashlib
import logging
import os
import warnings
from pathlib import Path
from typing import Any

_log = logging.getLogger("varexp")

_TABLE = Path(__file__).with_name("collections.csv").read_text(encoding="utf-8")
PUBLISHED = {row["file"]: (row["sha256"], row["url"]) for row in csv.DictReader(_TABLE.splitlines())}
"""The checksum and the address of each file of a test set, by its place under `VAREXP_DATA`."""
_unreachable: set[str] = set()
"""A process waits for an address that doesn't answer only once."""


def cache_folder() -> Path:
    """Where downloads are kept: `VAREXP_CACHE`, or the platform's cache folder for the user."""
    if chosen := os.environ.get("VAREXP_CACHE"):
        return Path(chosen).expanduser()
    return Path(_pooch().os_cache("varexp"))


def _pooch() -> Any:
    with warnings.catch_warnings(action="ignore"):  # In a notebook, it complains of a progress bar that we don't use.
        import pooch
    return pooch


def find_file(name: str, sha256: str, url: str) -> Path | None:
    """A file with this checksum, or None if there is none to be had."""
    if folder := os.environ.get("VAREXP_DATA"):
        local = Path(folder).expanduser() / name
        if _matches(local, sha256):
            return local
        _log.warning("%s, in VAREXP_DATA, %s.", local, "has the wrong checksum" if local.exists() else "is missing")
    return _cached_or_downloaded(cache_folder() / name, sha256, url)


def local_path(name: str) -> Path | None:
    """A test set's file or folder: in `VAREXP_DATA`, or in a folder `real` inside or beside that."""
    if not (given := os.environ.get("VAREXP_DATA")):
        return None
    data = Path(given).expanduser().absolute()
    return next((each / name for each in (data, data / "real", data.parent / "real") if (each / name).exists()), None)


def published_file(name: str) -> Path | None:
    """One of the `PUBLISHED` files, or None if it is not to be had."""
    return local_path(name) or _cached_or_downloaded(cache_folder() / name, *PUBLISHED[name])


def _cached_or_downloaded(cached: Path, sha256: str, url: str) -> Path | None:
    if _matches(cached, sha256):
        return cached
    if url in _unreachable or os.environ.get("VAREXP_OFFLINE", "").lower() not in ("", "0", "false", "no"):
        return None
    return _download(url, sha256, cached)


def _matches(path: Path, sha256: str) -> bool:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest() == sha256
    except OSError:
        return False


def _download(url: str, sha256: str, path: Path) -> Path | None:
    pooch = _pooch()
    try:
        # pooch moves the file into place only once its checksum is right.
        pooch.retrieve(url, f"sha256:{sha256}", path.name, path.parent, downloader=pooch.HTTPDownloader(timeout=15))
    except ValueError:
        _log.warning("The download of %s has the wrong checksum, and is discarded.", url)
    except OSError as error:  # The errors of requests are among them.
        _log.warning("Could not download %s (%s).", url, type(error).__name__)
        _unreachable.add(url)
    else:
        return path
    return None
