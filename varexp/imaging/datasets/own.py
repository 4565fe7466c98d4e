"""A user's own files and folders."""

import dataclasses
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from varexp.errors import InputError, require_positive
from varexp.imaging.arrays import as_spacing, require_finite
from varexp.imaging.datasets.dataset import Dataset, Sample, far_from_unit_range
from varexp.imaging.files.page import Request
from varexp.imaging.files.paths import ending, locate, naming
from varexp.imaging.files.reading import Contents, image_files, read_array, read_first
from varexp.registry import name_of, register
from varexp.result import Array

_WHITES = (255, 1023, 4095, 16383, 65535)


@dataclass(frozen=True, kw_only=True)
class _Own(Dataset):
    """The fields of a file and of a folder.

    Attributes:
        path: Where the file or the folder is. `FILE:NAME` is one array of a `.npz`, `.mat` or `.h5` file.
        noisy: Whether the image is degraded already, so that a run adds neither blur nor noise.
        clean_path: The truth that belongs to a degraded image. Under an operator, its shape may differ from the data's.
        white: The stored value that becomes 1, such as 4095 for 12-bit data in a 16-bit file, or 255 for floats up to
            255.
        volume: Whether a TIFF stack or a `.npy` array with three axes is a volume. A NIfTI file always is.
        spacing: The distance between a volume's voxels along each axis, in place of the file's own.
    """

    path: str | None = None
    noisy: bool = False
    clean_path: str | None = None
    white: float | None = None
    volume: bool = False
    spacing: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("dataset.white", self.white)
        as_spacing(self.spacing, 3)

    def _path(self) -> Path:
        if not self.path:
            raise InputError(f"The dataset {name_of(self)!r} needs a path, as in dataset.path=PATH.")
        return Path(self.path).expanduser()

    def _clean_path(self) -> Path | None:
        return Path(self.clean_path).expanduser() if self.clean_path else None


@register("dataset", "file")
@dataclass(frozen=True)
class File(_Own):
    """Your own image at `path`: clean, or degraded already if `noisy` is set or `clean_path` has its truth.

    Example:
        >>> import tempfile, numpy as np, varexp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     np.save(f"{folder}/a.npy", np.full((4, 6), 819, np.uint16))
        ...     sample = varexp.build("dataset", "file", path=f"{folder}/a.npy", white=4095, noisy=True).load()
        >>> sample.clean, float(sample.observed.max())
        (None, 0.2)
    """

    @property
    def label(self) -> str:
        file, name = locate(self._path())
        return f"{file.name}:{name}" if name else file.name

    def revision(self) -> object:
        stamps = []
        for path in (locate(each)[0] for each in (self._path(), self._clean_path()) if each):
            with naming(path):
                status = path.stat()  # A copy may keep the size and the time of the last change to the content.
                stamps.append((path.resolve(), status.st_mtime_ns, status.st_ctime_ns, status.st_ino, status.st_size))
        return tuple(stamps)

    def expand(self) -> list[Dataset]:
        return Folder(**dataclasses.asdict(self)).expand() if self._path().is_dir() else [self]

    def original(self) -> Sample:
        given, clean_path = self._read(self._path()), self._clean_path()
        image, spacing = given.values(self.white), given.spacing and (self.spacing or given.spacing)
        if clean_path is None and self.noisy:
            return Sample(None, image, spacing=spacing)
        truth = given if clean_path is None else self._read(clean_path)
        clean = image if clean_path is None else truth.values(self.white)
        compared = None if self.colour else 3 if spacing else 2
        if clean.shape[:compared] != image.shape[:compared]:
            raise InputError(
                f"{self.path} has shape {image.shape}, but its clean image {clean_path} has {clean.shape}."
            )
        observed = None if clean_path is None else image
        return Sample(clean, observed, spacing=spacing, doubt=self._doubt(truth, clean, image))

    def load_measured(self) -> Sample:
        return _measured(self, self.revision()) if self.noisy or self.clean_path else self.load()

    def _read(self, path: Path) -> Contents:
        return read_first(path, Request(volume=self.volume or bool(self.spacing) or None))

    def _doubt(self, truth: Contents, clean: Array, image: Array) -> str | None:
        """An 8-bit image, or one whose white was given, may simply be dark."""
        high, label = float(np.abs(clean).max()), (self._clean_path() or self._path()).name
        dark = 0 < high <= 0.25 and self.white is None and truth.maximum != 255
        if high > 2 or clean.min() < -1 or dark:
            stored = float(np.abs(truth.samples.astype(float)).max())
            guess = next((each for each in _WHITES if each / 4 < stored <= each), stored)
            return (
                f"{far_from_unit_range(label, clean)} "
                f"Set dataset.white to the stored value that stands for white, perhaps {guess:g}."
            )
        if high and not 1 / 8 < np.abs(image).mean() / np.abs(clean).mean() < 8:
            return f"{far_from_unit_range(self.label, image)} Its clean image is in other units. Save both alike."
        return None


@lru_cache(maxsize=4)
def _measured(dataset: File, revision: object) -> Sample:
    """The data and their reference image are each read on their own, if they aren't two images of one shape."""
    data = read_array(dataset._path())
    is_complex = np.iscomplexobj(data)
    if not is_complex and (not dataset.clean_path or read_array(dataset.clean_path).shape == data.shape):
        return dataset.load()
    alone = dataclasses.replace(dataset, clean_path=None, noisy=True)
    if is_complex:
        data = data.astype(np.complex128) / (dataset.white or 1)
        with naming(dataset._path()):
            require_finite(data, "It")
        data.flags.writeable = False
        sample = Sample(None, data, spacing=dataset.spacing or ((1.0, 1.0, 1.0) if dataset.volume else None))
    else:
        sample = alone.load()
    if dataset.clean_path:
        reference = dataclasses.replace(alone, path=dataset.clean_path, noisy=False).load()
        sample = dataclasses.replace(reference, observed=sample.observed)
    if (dataset.crop or dataset.size) and (
        is_complex or read_array(str(dataset.clean_path)).shape[:2] != data.shape[:2]
    ):
        raise InputError(f"{dataset.path} holds measured data, which dataset.crop and dataset.size can't change.")
    return sample


@register("dataset", "folder")
@dataclass(frozen=True)
class Folder(_Own):
    """Each image in your folder `path`, as a `file`. `clean_path` is a folder of truths with the same names.

    Example:
        >>> import tempfile, numpy as np, varexp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     for name in "ab":
        ...         np.save(f"{folder}/{name}.npy", np.eye(4))
        ...     [each.label for each in varexp.build("dataset", "folder", path=folder).expand()]
        ['a.npy', 'b.npy']
    """

    def expand(self) -> list[Dataset]:
        paths = image_files(self._path())
        if not paths:
            raise InputError(f"{self.path}: There is no image in this folder.")
        truths = image_files(folder) if (folder := self._clean_path()) else []
        fields = dataclasses.asdict(self)
        return [File(**{**fields, "path": str(path), "clean_path": self._truth_of(path, truths)}) for path in paths]

    def _truth_of(self, path: Path, truths: list[Path]) -> str | None:
        """The clean image of the same name, or else the only one that differs just in its ending."""
        folder = self._clean_path()
        if folder is None:
            return None
        twin = folder / path.relative_to(self._path())
        matches = (
            [twin] if twin in truths else [each for each in truths if _without_ending(each) == _without_ending(twin)]
        )
        if len(matches) != 1:
            raise InputError(f"{path} needs one clean image named {twin.stem} in {twin.parent}, not {len(matches)}.")
        return str(matches[0])

    def original(self) -> Sample:
        raise InputError("A folder is many images. Load each dataset that its expand() returns.")


def _without_ending(path: Path) -> Path:
    return path.with_name(path.name[: len(path.name) - len(ending(path))])
