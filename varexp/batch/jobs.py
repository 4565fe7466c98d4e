"""Which file goes where, and whether it may."""

import os
from dataclasses import dataclass
from pathlib import Path

from varexp.errors import InputError, require_choice, unknown
from varexp.imaging.files.page import Format
from varexp.imaging.files.reading import BY_SUFFIX, ending, image_files, naming

_PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf", ".svg")


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path
    picture: Path | None = None
    force: bool = False

    def target_format(self, source_format: Format) -> Format:
        """The format that the target's ending names. With the source's ending, right or wrong, it is the source's."""
        suffix = ending(self.target)
        return source_format if suffix == ending(self.source) else BY_SUFFIX[suffix]

    def require_free(self) -> None:
        """Fail before the work, rather than after it."""
        for path in filter(None, (self.target, self.picture)):
            with naming(path):
                if path.is_dir():
                    raise InputError("It is a folder. Name a file.")
                if os.path.lexists(path) and not self.force:
                    raise InputError("It exists already. Pass --force to overwrite it.")
                _require_writable(path.parent)


def file_job(source: Path, target: str, picture: Path | None, force: bool) -> Job:
    """`target` is a file, or a folder if it is one already or ends in a slash."""
    with naming(source):
        source.stat()
    path = Path(target).expanduser()
    if os.path.isdir(path) or target.endswith(("/", os.sep)):
        path /= source.name
    if ending(path) not in (ending(source), *BY_SUFFIX):
        raise unknown(f"ending of the output {target}:", path.suffix, BY_SUFFIX)
    if picture is not None:
        require_choice("ending of the picture", picture.suffix.lower(), _PICTURE_SUFFIXES)
        if picture.resolve() in (source.resolve(), path.resolve()):
            raise InputError(f"{picture}: The picture needs a file of its own.")
    return Job(source, path, picture, force)


def folder_jobs(source: Path, target: Path, pictures: Path | None, force: bool) -> list[Job]:
    """A job for each image in `source` and below. `target` and `pictures` get the same subfolders."""
    outputs = list(filter(None, (target, pictures)))
    for folder in outputs:
        with naming(folder):
            _require_writable(folder)
    # Earlier results in a subfolder of the source are no input.
    inner = [folder.resolve() for folder in outputs if source.resolve() in folder.resolve().parents]
    paths = [path for path in image_files(source) if not any(map(path.resolve().is_relative_to, inner))]
    if not paths:
        raise InputError(f"{source}: There is no image in this folder.")
    names = [path.relative_to(source) for path in paths]
    return [Job(source / name, target / name, pictures and pictures / f"{name}.png", force) for name in names]


def _require_writable(folder: Path) -> None:
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, where a folder is needed.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"The folder {nearest} is not writable.")
