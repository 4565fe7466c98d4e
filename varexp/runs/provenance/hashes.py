"""Hashes of values, files and images."""

import dataclasses
import hashlib
import os
import stat
import time
from functools import lru_cache
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from varexp.runs.config.values import digest
from varexp.runs.provenance.syntax import definitions_digest, scan

ABSENT = "absent"
"""The hash of a file that doesn't exist, or can't be read."""
DEFINITIONS = "::"
"""`script.py::A,b` stands for the definitions of `A` and `b` in that file."""

_COARSEST_CLOCK_SECONDS = 2  # Some file systems keep times no finer than this.
_PLACES = ("files", "origin")  # Where a sample was found says nothing about its pixels.
_samples: WeakKeyDictionary[Any, str] = WeakKeyDictionary()


def file_digest(path: str | Path) -> str:
    """A hash of a file's content, of what a Python file computes, or of the names in a folder."""
    path = os.fspath(path)
    try:
        file, marker, names = path.rpartition(f".py{DEFINITIONS}")
        if marker:
            return definitions_digest(Path(f"{file}.py").read_bytes(), names.split(","))
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            return digest(sorted(name for name in os.listdir(path) if name != "__pycache__"))
        if not stat.S_ISREG(status.st_mode):
            return ABSENT
        if os.path.isfile(log := f"{path}-wal") and os.path.getsize(log):  # SQLite keeps its latest changes there.
            return digest([_content_digest.__wrapped__(each, None) for each in (path, log)])
        if time.time() - status.st_ctime < _COARSEST_CLOCK_SECONDS:  # It may change again within the same tick.
            return _content_digest.__wrapped__(path, None)
        return _content_digest(path, (status.st_dev, status.st_ino, status.st_size, status.st_mtime, status.st_ctime))
    except (OSError, ValueError):
        return ABSENT


@lru_cache(maxsize=4096)
def _content_digest(path: str, revision: object) -> str:
    with open(path, "rb") as file:
        if path.endswith(".py"):
            return scan(file.read()).digest
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def sample_digest(sample: Any) -> str:
    """A hash of a dataset's images and of all that it says about them. A field at its default doesn't count."""
    if sample not in _samples:
        content = hashlib.sha256()
        values = {
            each.name: getattr(sample, each.name) for each in dataclasses.fields(sample) if each.name not in _PLACES
        }
        values |= {f"operator.{name}": value for name, value in (values.pop("operator") or {}).items()}
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                content.update(f"{name}{value.shape}{value.dtype}".encode() + value.tobytes())
            elif value:
                content.update(f"{name}={value!r}".encode())
        _samples[sample] = content.hexdigest()
    return _samples[sample]
