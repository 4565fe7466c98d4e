"""Published sets of images, which varexp may not ship. They lie under `VAREXP_DATA`, and some can be downloaded."""

import logging
import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import ClassVar, Literal

from varexp.errors import InputError, unknown
from varexp.imaging.datasets.dataset import Dataset, Sample
from varexp.imaging.datasets.download import PUBLISHED, cache_folder, local_path, published_file
from varexp.imaging.files.reading import image_files, read_array, read_image
from varexp.registry import name_of, register


@dataclass(frozen=True, kw_only=True)
class _Collection(Dataset):
    """Images in a folder of their own.

    Attributes:
        image: The name of one file, without its ending. By default, the dataset stands for all of them.
    """

    image: str | None = None

    folder: ClassVar[str]
    subfolders: ClassVar[tuple[str, ...]] = ()
    """Where the degraded and the clean images are, if the folder doesn't just hold clean ones."""

    def _local(self) -> dict[str, Path]:
        root = local_path("/".join([self.folder, *self.subfolders[:1]]))
        return {path.stem: path for path in image_files(root)} if root else {}

    def _published(self) -> dict[str, str]:
        """The files that can be downloaded, by their images' names."""
        listed = [] if self.subfolders else [file for file in PUBLISHED if file.startswith(f"{self.folder}/")]
        return {Path(file).stem: file for file in listed}

    def _origin(self) -> str:
        where = " and ".join(f"{self.folder}/{each}" for each in self.subfolders) or self.folder
        otherwise = ", or a connection to download them" if self._published() else ""
        return f"the images of {name_of(self)!r} in {where} under the folder VAREXP_DATA{otherwise}"

    def missing(self) -> str | None:
        """What has to be there before the dataset can be used, if anything. One download shows if the rest will do."""
        if self._local():
            return None
        published = self._published()
        wanted = [published[self.image]] if self.image in published else list(published.values())
        absent = [file for file in wanted if not (cache_folder() / file).exists()]
        return None if wanted and (not absent or published_file(absent[0])) else self._origin()

    def _includes(self, name: str) -> bool:
        return True

    @property
    def label(self) -> str:
        return self.image or name_of(self)

    def expand(self) -> list[Dataset]:
        if lack := self.missing():
            raise InputError(f"This needs {lack}. The manual's page on datasets says where they come from.")
        if self.image:
            return [self]
        names = list(self._local() or self._published())
        if len(names) < len(self._published()):
            _say_once(f"VAREXP_DATA has only {len(names)} of the {len(self._published())} images of {name_of(self)!r}.")
        return [replace(self, image=name) for name in names if self._includes(name)]

    def _paths(self) -> list[Path]:
        """The clean image, and then any degraded one and its kernels."""
        self.expand()
        if self.image is None:
            raise InputError(f"{name_of(self)!r} is many images. Load each dataset that its expand() returns.")
        local = self._local()
        if self.image not in (names := local or self._published()):
            raise unknown(f"image of {name_of(self)!r}:", self.image, names)
        if (path := local.get(self.image) or published_file(self._published()[self.image])) is None:
            raise InputError(f"This needs {self._origin()}.")
        return [path.parents[1] / self.subfolders[1] / path.name, path] if self.subfolders else [path]

    def revision(self) -> object:
        return tuple((path, path.exists() and path.stat().st_mtime_ns) for path in self._paths())

    def original(self) -> Sample:
        paths = self._paths()
        clean, *noisy = map(read_image, paths[:2])
        if noisy and noisy[0].shape != clean.shape:
            raise InputError(f"The noisy {self.image} has the shape {noisy[0].shape}, and the clean one {clean.shape}.")
        root = paths[0].parents[bool(self.subfolders)]
        files = tuple(
            (f"{self.folder}/{path.relative_to(root).as_posix()}", path) for path in paths if root in path.parents
        )
        return Sample(clean, noisy[0] if noisy else None, files=files, origin=f"It needs {self._origin()}.")


@cache
def _say_once(text: str) -> None:
    logging.getLogger("varexp").warning("%s", text)


@register("dataset", "cameras")
@dataclass(frozen=True)
class Cameras(_Collection):
    """Noisy photographs, each with the mean of many shots, from the PolyU set (Xu, Li, Liang, Zhang and Zhang 2018).

    Attributes:
        part: The five on which the blind method's constants were fitted, or the others.

    Example:
        >>> import varexp
        >>> cameras = varexp.build("dataset", "cameras", part="held_out", colour=True)
        >>> samples = [each.load() for each in cameras.expand()]  # doctest: +SKIP
    """

    part: Literal["all", "fitted", "held_out"] = "all"

    folder = "camera"
    subfolders = ("noisy", "clean")

    def _includes(self, name: str) -> bool:
        fitted = name.endswith(("chair_11", "reciever_8", "printer_11", "classroom_15", "plant_3"))
        return self.part in ("all", "fitted" if fitted else "held_out")


@register("dataset", "microscopes")
@dataclass(frozen=True)
class Microscopes(_Collection):
    """Confocal frames, each with the mean of many, from the FMD set (Zhang et al. 2019).

    Example:
        >>> import varexp
        >>> microscopes = varexp.build("dataset", "microscopes")
        >>> frames = [each.load().observed for each in microscopes.expand()]  # doctest: +SKIP
    """

    folder = "microscope"
    subfolders = ("noisy", "clean")


@register("dataset", "shake")
@dataclass(frozen=True)
class Shake(_Collection):
    """Shaken photographs, each with its measured kernel and its sharp scene (Levin, Weiss, Durand and Freeman 2009).

    A photograph is shifted against its scene by up to three pixels, so a fair score allows for a shift.

    Example:
        >>> import varexp
        >>> photograph = varexp.build("dataset", "shake", image="im2_kernel4_img")
        >>> photograph.load().kernel.shape  # doctest: +SKIP
        (27, 27)
    """

    folder = "shake"
    subfolders = ("blurred", "sharp")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.size is not None:
            raise InputError("The kernels of 'shake' hold only at the photographs' own size. Use dataset.crop.")

    def _scene_and_kernel(self) -> tuple[str, ...]:
        if not (match := re.match(r"(im\d+)_(kernel\d+)", str(self.image))):
            raise InputError(f"A photograph of 'shake' has a name such as im1_kernel2_img, not {self.image!r}.")
        return match.groups()

    def _paths(self) -> list[Path]:
        sharp, blurred = super()._paths()
        return [sharp.with_stem(self._scene_and_kernel()[0]), blurred, blurred.parents[1] / "kernels.npz"]

    def original(self) -> Sample:
        return replace(super().original(), kernel=read_array(f"{self._paths()[2]}:{self._scene_and_kernel()[1]}"))


@register("dataset", "set12")
@dataclass(frozen=True)
class Set12(_Collection):
    """The clean grey photographs of Set12, on which denoisers are usually compared. The download leaves out Lena.

    Example:
        >>> import varexp
        >>> house = varexp.build("dataset", "set12", image="02")
        >>> house.load().clean.shape  # doctest: +SKIP
        (256, 256)
    """

    folder = "photos"


@register("dataset", "bsd68")
@dataclass(frozen=True)
class Bsd68(_Collection):
    """68 clean grey photographs for denoising, from the Berkeley set (Martin et al. 2001; Roth and Black 2005).

    Example:
        >>> import varexp
        >>> bsd68 = varexp.build("dataset", "bsd68")
        >>> len(bsd68.expand())  # doctest: +SKIP
        68
    """

    folder = "bsd68"


@register("dataset", "set5")
@dataclass(frozen=True)
class Set5(_Collection):
    """Five clean colour photographs, on which super-resolution is usually compared (Bevilacqua et al. 2012).

    Example:
        >>> import varexp
        >>> bird = varexp.build("dataset", "set5", image="bird_GT", colour=True)
        >>> bird.load().clean.shape  # doctest: +SKIP
        (3, 288, 288)
    """

    folder = "set5"


@register("dataset", "tooth")
@dataclass(frozen=True)
class Tooth(Dataset):
    """A measured sinogram of a tooth, 449 bins by 181 views, with its angles and no truth. From TomoPy's `tooth.h5`.

    Example:
        >>> import varexp
        >>> tooth = varexp.build("dataset", "tooth")
        >>> tooth.load().observed.shape  # doctest: +SKIP
        (449, 181)
    """

    _NEEDS: ClassVar[str] = "tooth.npz, with the arrays sinogram and degrees, under the folder VAREXP_DATA"

    def __post_init__(self) -> None:
        if self.size or self.crop:
            raise InputError("'tooth' holds measured data, which dataset.crop and dataset.size can't change.")

    def missing(self) -> str | None:
        return None if local_path("tooth.npz") else self._NEEDS

    def revision(self) -> object:
        return (path := local_path("tooth.npz")), path and path.stat().st_mtime_ns

    def original(self) -> Sample:
        if (path := local_path("tooth.npz")) is None:
            raise InputError(f"This needs {self._NEEDS}. The manual's page on datasets says where it comes from.")
        sinogram, radon = read_array(f"{path}:sinogram"), {"name": "radon", "angles": read_array(f"{path}:degrees")}
        return Sample(None, sinogram, operator=radon, files=(("tooth.npz", path),), origin=f"It needs {self._NEEDS}.")
