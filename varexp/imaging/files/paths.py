"""Names of files: `FILE:NAME`, endings, and errors that say which file they are about."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from varexp.errors import InputError

ARCHIVE_SUFFIXES = (".npz", ".mat", ".h5", ".hdf5", ".hdf", ".nxs")
"""The endings of files that hold several named arrays."""


def locate(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """The file that `FILE` or `FILE:NAME` means, and the array's name. Whatever exists under the whole name is a file.

    `FOLDER:NAME` is split in the same way.

    Example:
        >>> from varexp.imaging.files.paths import locate
        >>> file, name = locate("scan.h5:exchange/data")
        >>> file.name, name
        ('scan.h5', 'exchange/data')
    """
    text = os.path.expanduser(source)
    if not os.path.lexists(text):
        # A colon in second place follows a Windows drive.
        splits = [(text[: colon.start()], text[colon.end() :]) for colon in re.finditer("(?<=..):(?=.)", text)]
        files = [each for each in reversed(splits) if os.path.exists(each[0])]
        for file, name in files or [each for each in splits if each[0].lower().endswith(ARCHIVE_SUFFIXES)]:
            return Path(file), name
    return Path(text), None


def ending(path: Path) -> str:
    """The suffix that names a file's format, in lower case."""
    double = re.search(r"\.nii\.gz$|\.ome\.tiff?$", path.name.lower())
    return double[0] if double else path.suffix.lower()


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turn what goes wrong with a file into an `InputError` that starts with its name."""
    try:
        yield
    except FileNotFoundError:
        file = locate(path)[0]
        siblings = os.listdir(file.parent) if os.access(file.parent, os.R_OK) else []
        nearest = get_close_matches(file.name, set(siblings) - {file.name}, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise InputError(f"{file}: No such file or folder.{hint}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}.") from None
    except MemoryError:
        raise InputError(f"{path}: There is not enough memory for it.") from None
    except InputError as error:
        raise InputError(f"{path}: ", *error.args) from None
