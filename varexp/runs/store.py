"""The folder of records. Each is a zip file of one JSON header and plain arrays, written atomically."""

import dataclasses
import io
import json
import logging
import os
import time
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from varexp.errors import InputError
from varexp.result import Array
from varexp.runs.record import Record

FORMAT = 1

_HEADER = "record.json"
_FIELDS = tuple(field.name for field in dataclasses.fields(Record) if field.name != "arrays")
_SHARED = ("clean", "observed", "range/clean", "range/observed")
_DAMAGE = (zipfile.BadZipFile, ValueError, KeyError, TypeError, EOFError, OSError, RuntimeError)
_ABANDONED_SECONDS = 3600
_log = logging.getLogger("varexp")


class StoreError(InputError):
    """The store can't be read or written."""


class Store:
    """The records under `out`/store. Reading creates nothing. With `verify`, every load checks all arrays."""

    def __init__(self, out: str | os.PathLike[str], *, verify: bool = False) -> None:
        self.out = Path(out).expanduser().absolute()
        self.folder = self.out / "store"
        self.damaged: set[Path] = set()
        self._verify = verify
        self._sound_images: set[str] = set()
        self._check_format()

    def create(self) -> None:
        """Make the folders, and fail now if they can't be written."""
        try:
            for name in ("runs", "images", "experiments", "locks", "tmp"):
                (self.folder / name).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise self.unwritable(error) from None
        with self.writing(self.folder / "format.json") as file:
            file.write(json.dumps({"format": FORMAT}).encode())
        for leftover in (self.folder / "tmp").iterdir():
            with suppress(OSError):
                if time.time() - leftover.stat().st_mtime > _ABANDONED_SECONDS:
                    leftover.unlink()

    def stored_keys(self) -> list[str]:
        names = os.listdir(self.folder / "runs") if (self.folder / "runs").is_dir() else []
        return sorted(name.removesuffix(".npz") for name in names if name.endswith(".npz") and name[0] != ".")

    def records(self) -> Iterator[Record]:
        return filter(None, map(self.load, self.stored_keys()))

    def load(self, key: str, *, verify: bool = False) -> Record | None:
        """The record, or None if it is absent or damaged. `verify` reads its arrays too, against their checksums."""
        path = self._path("runs", key)
        try:
            with zipfile.ZipFile(path) as archive:
                header = json.loads(archive.read(_HEADER))
                if verify or self._verify:
                    _test(archive)
            if header["format"] != FORMAT or header["key"] != key:
                raise ValueError(f"it holds the run {header['key']} in format {header['format']}")
            if (verify or self._verify) and header["observation"] and not self._has_images(header["observation"]):
                raise ValueError("the clean and noisy images that it shares are unreadable")
            arrays = _StoredArrays(self, path, self._path("images", header["observation"]))
            return Record(**{name: header[name] for name in _FIELDS if name in header}, arrays=arrays)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except _DAMAGE as error:
            self.note_damage(path, error)
            return None

    def save(self, record: Record) -> None:
        shared = {name: array for name, array in record.arrays.items() if name in _SHARED}
        if shared and not self._has_images(record.observation):
            self._write_archive(self._path("images", record.observation), shared)
        header = {"format": FORMAT} | {name: getattr(record, name) for name in _FIELDS}
        own = {name: array for name, array in record.arrays.items() if name not in _SHARED}
        self._write_archive(self._path("runs", record.key), own, header)

    @contextmanager
    def writing(self, path: Path) -> Iterator[IO[bytes]]:
        """A file that appears at `path` whole, or not at all."""
        # The store may be a link to another disk, and a rename can't cross disks.
        drafts = self.folder / "tmp" if path.is_relative_to(self.folder) else path.parent
        draft = drafts / f".{uuid.uuid4().hex}"
        try:
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        except OSError as error:
            raise self.unwritable(error) from None
        finally:
            with suppress(OSError):
                draft.unlink()

    def note_damage(self, path: Path, error: Exception) -> None:
        if path not in self.damaged:
            self.damaged.add(path)
            _log.warning("%s is damaged (%s), and is left out. Running its sweep again replaces it.", path, error)

    def _has_images(self, observation: str) -> bool:
        if observation not in self._sound_images:
            with suppress(*_DAMAGE), zipfile.ZipFile(self._path("images", observation)) as archive:
                _test(archive)
                self._sound_images.add(observation)
        return observation in self._sound_images

    def _write_archive(self, path: Path, arrays: Mapping[str, Array], header: dict[str, Any] | None = None) -> None:
        with self.writing(path) as file, zipfile.ZipFile(file, "w") as archive:
            if header:
                archive.writestr(_HEADER, json.dumps(header))
            for name, array in arrays.items():
                buffer = io.BytesIO()
                np.save(buffer, array, allow_pickle=False)
                archive.writestr(f"{name}.npy", buffer.getbuffer())

    def _path(self, section: str, name: str) -> Path:
        return self.folder / section / f"{os.path.basename(name)}.npz"

    def unwritable(self, error: Exception) -> StoreError:
        return StoreError(
            f"Can't write to {self.out}: {getattr(error, 'strerror', None) or error}.\n"
            "Make room or choose another --out. Stored runs are intact, and the same command goes on from them."
        )

    def _check_format(self) -> None:
        try:
            found = json.loads((self.folder / "format.json").read_bytes())["format"]
        except _DAMAGE:
            return  # Every record carries its format too.
        if found != FORMAT:
            raise StoreError(
                f"{self.folder} has format {found}, and this varexp reads format {FORMAT}. "
                "Upgrade varexp, or choose another --out."
            )


def _test(archive: zipfile.ZipFile) -> None:
    if member := archive.testzip():
        raise ValueError(f"bad checksum of {member}")


class _StoredArrays(Mapping[str, Array]):
    """The arrays of a record's own file and of the images that it shares, read on demand."""

    def __init__(self, store: Store, *paths: Path) -> None:
        self._store = store
        self._paths = paths

    @cached_property
    def _homes(self) -> dict[str, Path]:
        homes = {}
        for path in filter(Path.exists, self._paths):
            try:
                with zipfile.ZipFile(path) as archive:
                    homes |= {name.removesuffix(".npy"): path for name in archive.namelist() if name != _HEADER}
            except _DAMAGE as error:
                self._store.note_damage(path, error)
        return homes

    def __getitem__(self, name: str) -> Array:
        path = self._homes[name]
        try:
            with zipfile.ZipFile(path) as archive:
                return np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
        except _DAMAGE as error:
            raise StoreError(f"{path} is damaged ({error}). Running its sweep again replaces it.") from None

    def __contains__(self, name: object) -> bool:
        return name in self._homes

    def __iter__(self) -> Iterator[str]:
        return iter(self._homes)

    def __len__(self) -> int:
        return len(self._homes)
