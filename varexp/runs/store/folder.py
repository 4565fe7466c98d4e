"""The folder of records. Each is one archive, written atomically."""

import dataclasses
import json
import logging
import os
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from filelock import FileLock

from varexp.errors import InputError
from varexp.imaging.files.writing import atomically
from varexp.result import Array
from varexp.runs.provenance import DEFINITIONS
from varexp.runs.store.archive import DAMAGE, archived, array_names, check_seal, read_array, read_header
from varexp.runs.store.record import Record, solve_part

FORMAT = 1

_FIELDS = tuple(field.name for field in dataclasses.fields(Record) if field.name != "arrays")
_SHARED = ("clean", "observed", "range/clean", "range/observed")
_ABANDONED_SECONDS = 3600
_LISTING_SHARE = 0.02
_log = logging.getLogger("varexp")


class StoreError(InputError):
    """The store can't be read or written."""


class Store:
    """The records of all runs in an output folder. Reading creates nothing.

    `load`, `records` and `stored_keys` are for users. To get a table, use `varexp.load_runs`.

    Args:
        out: The folder that a sweep was given as `--out`. The records lie in its subfolder `store`.
        verify: Whether every load checks all arrays against their checksum.

    Example:
        >>> import tempfile, varexp
        >>> from varexp.runs.store import Store
        >>> with tempfile.TemporaryDirectory() as out:  # doctest: +ELLIPSIS
        ...     runs = varexp.run("dataset.size=16", "seed=0,1", out=out, mlflow=False)
        ...     print(sorted(record.config["seed"] for record in Store(out).records()))
        Sweep...
        [0, 1]
    """

    def __init__(self, out: str | os.PathLike[str], *, verify: bool = False) -> None:
        self.out = Path(out).expanduser().absolute()
        self.folder = self.out / "store"
        self.home = os.path.abspath(self.out)
        self.damaged: set[str | Path] = set()
        self._verify = verify
        self._sound_images: set[str] = set()
        self._by_part: defaultdict[str, set[str]] = defaultdict(set)
        self._next_listing = 0.0
        self._check_format()

    def create(self) -> None:
        """Make the folders, and fail now if they can't be written."""
        try:
            for name in ("runs", "images", "experiments", "code", "locks", "tmp"):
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
        """The keys of all records, also of stale and failed ones."""
        names = os.listdir(self.folder / "runs") if (self.folder / "runs").is_dir() else []
        return sorted(name.removesuffix(".npz") for name in names if name.endswith(".npz") and name[0] != ".")

    def keys_of_config(self, key: str) -> list[str]:
        """The stored keys that have the same first part as `key`."""
        return self._keys_with(key.partition("-")[0])

    def keys_of_solve(self, key: str) -> list[str]:
        """The stored keys of the runs that differ from `key`'s at most in how they are scored."""
        return self._keys_with(solve_part(key))

    def _keys_with(self, part: str) -> list[str]:
        """The folder is listed as often as takes 2% of the time, so another sweep's record shows with a short delay."""
        if (began := time.monotonic()) >= self._next_listing:
            self.list_again()
            self._next_listing = began + (time.monotonic() - began) / _LISTING_SHARE
        return sorted(self._by_part.get(part, ()))

    def _list(self, key: str) -> None:
        for part in (key.partition("-")[0], solve_part(key)):
            self._by_part[part].add(key)

    def list_again(self) -> None:
        self._by_part.clear()
        for key in self.stored_keys():
            self._list(key)

    def records(self) -> Iterator[Record]:
        """All records that can be read."""
        return filter(None, map(self.load, self.stored_keys()))

    def load(self, key: str, *, verify: bool = False) -> Record | None:
        """The record, or None if it is absent or damaged. `verify` reads its arrays too, against their checksum."""
        path = self._path("runs", key)
        try:
            header = read_header(path)
            if header["format"] != FORMAT or header["key"] != key:
                raise ValueError(f"it holds the run {header['key']} in format {header['format']}")
            if verify or self._verify:
                check_seal(path)
                if header["observation"] and not self._has_images(header["observation"]):
                    raise ValueError("the clean and noisy images that it shares are unreadable")
            arrays = _StoredArrays(self, path, self._path("images", header["observation"]))
            return Record(**{name: header[name] for name in _FIELDS if name in header}, arrays=arrays)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except DAMAGE as error:
            self.note_damage(path, error)
            return None

    def save(self, record: Record) -> None:
        shared = {name: array for name, array in record.arrays.items() if name in _SHARED}
        if shared and not self._has_images(record.observation):
            with self.writing(Path(self._path("images", record.observation))) as file:
                file.write(archived(shared))
        header = {"format": FORMAT} | {name: getattr(record, name) for name in _FIELDS}
        own = {name: array for name, array in record.arrays.items() if name not in _SHARED}
        with self.writing(Path(self._path("runs", record.key))) as file:
            file.write(archived(own, header))
        self._list(record.key)

    def drop_failure(self, key: str) -> None:
        """Delete the record of a failed run, once the run has succeeded under a longer key."""
        if (record := self.load(key)) and record.failed:
            with suppress(OSError):
                os.unlink(self._path("runs", key))

    def confirmations(self) -> dict[str, dict[str, Any]]:
        """By key: when a sweep last used the record (`at`), and where its `files` and the store's `home` were then.

        Only a record that has moved, or whose config has other records, has an entry.
        """
        return {key: entry for key, entry in self._read_json("confirmed.json").items() if isinstance(entry, dict)}

    def confirm(self, files_by_key: Mapping[str, dict[str, str]]) -> None:
        entries = {key: {"at": time.time(), "home": self.home, "files": files} for key, files in files_by_key.items()}
        with FileLock(self.folder / "locks" / "confirmed"), self.writing(self.folder / "confirmed.json") as file:
            file.write(json.dumps(self.confirmations() | entries).encode())

    def code_listing(self, code: str) -> dict[str, str]:
        """The hash of each of varexp's files behind a record's `code`. It only serves to say what has changed."""
        return self._read_json(f"code/{os.path.basename(code)}.json")

    def keep_code_listing(self, code: str, listing: dict[str, str]) -> None:
        if not (path := self.folder / "code" / f"{code}.json").exists():
            with self.writing(path) as file:
                file.write(json.dumps(listing).encode())

    def relocated(self, path: str, old_home: str) -> str:
        """Where `path` is now if it has moved along with the store, and else `path` itself."""
        with suppress(ValueError):  # It is on another drive.
            moved = os.path.normpath(os.path.join(self.home, os.path.relpath(path, old_home or self.home)))
            if os.path.exists(moved.partition(DEFINITIONS)[0]):
                return moved
        return path

    @contextmanager
    def writing(self, path: Path) -> Iterator[IO[bytes]]:
        """A file that appears at `path` whole, or not at all."""
        # The store may be a link to another disk, and a rename can't cross disks.
        drafts = self.folder / "tmp" if path.is_relative_to(self.folder) else None
        try:
            with atomically(path, drafts) as file:
                yield file
        except OSError as error:
            raise self.unwritable(error) from None

    def note_damage(self, path: str | Path, error: Exception) -> None:
        if path not in self.damaged:
            self.damaged.add(path)
            _log.warning("%s is damaged (%s), and is left out. Running its sweep again replaces it.", path, error)

    def _read_json(self, name: str) -> dict[str, Any]:
        with suppress(*DAMAGE):
            return dict(json.loads((self.folder / name).read_bytes()))
        return {}

    def _has_images(self, observation: str) -> bool:
        if observation not in self._sound_images:
            with suppress(*DAMAGE):
                check_seal(self._path("images", observation))
                self._sound_images.add(observation)
        return observation in self._sound_images

    def _path(self, section: str, name: str) -> str:
        return os.path.join(self.folder, section, f"{os.path.basename(name)}.npz")

    def unwritable(self, error: Exception) -> StoreError:
        return StoreError(
            f"Can't write to {self.out}: {getattr(error, 'strerror', None) or error}.\n"
            "Make room or choose another --out. Stored runs are intact, and the same command goes on from them."
        )

    def _check_format(self) -> None:
        try:
            found = json.loads((self.folder / "format.json").read_bytes())["format"]
        except DAMAGE:
            return  # Every record carries its format too.
        if found != FORMAT:
            raise StoreError(
                f"{self.folder} has format {found}, and this varexp reads format {FORMAT}. "
                "Upgrade varexp, or choose another --out."
            )


class _StoredArrays(Mapping[str, Array]):
    """The arrays of a record's own file and of the images that it shares, read on demand."""

    def __init__(self, store: Store, *paths: str) -> None:
        self._store = store
        self._paths = paths

    @cached_property
    def _homes(self) -> dict[str, str]:
        homes: dict[str, str] = {}
        for path in filter(os.path.exists, self._paths):
            try:
                homes |= dict.fromkeys(array_names(path), path)
            except DAMAGE as error:
                self._store.note_damage(path, error)
        return homes

    def __getitem__(self, name: str) -> Array:
        path = self._homes[name]
        try:
            return read_array(path, name)
        except DAMAGE as error:
            raise StoreError(f"{path} is damaged ({error}). Running its sweep again replaces it.") from None

    def __contains__(self, name: object) -> bool:
        return name in self._homes

    def __iter__(self) -> Iterator[str]:
        return iter(self._homes)

    def __len__(self) -> int:
        return len(self._homes)
