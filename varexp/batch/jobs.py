"""Which file goes where, whether it may, and writing it there."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from varexp.batch.images import restore_images
from varexp.batch.measured import restore_measured
from varexp.batch.options import RestoreOptions
from varexp.batch.report import complain, say
from varexp.errors import InputError, require_choice
from varexp.imaging.files.page import MAX_PIXELS, Request
from varexp.imaging.files.paths import ARCHIVE_SUFFIXES, ending, locate, naming
from varexp.imaging.files.reading import image_files
from varexp.imaging.files.writing import named_format, remove_drafts, replacing, write_pages
from varexp.messages import plural, reporting, tracked, worded

_PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf", ".svg")


@dataclass(frozen=True)
class _Job:
    source: Path
    target: Path
    picture: Path | None
    force: bool
    keeps_target: bool = False
    """Whether the result is there already, and only its picture is not."""

    def require_free(self) -> None:
        """Fail before the work, rather than after it."""
        for path in filter(None, (None if self.keeps_target else self.target, self.picture)):
            with naming(path):
                if path.is_dir():
                    raise InputError("It is a folder. Name a file.")
                if os.path.lexists(path) and not self.force:
                    raise InputError("It exists already. Pass --force to overwrite it.")
                _require_writable(path.parent)
        file = locate(self.source)[0]
        if ending(file) in ARCHIVE_SUFFIXES and self.target.exists() and self.target.samefile(file):
            raise InputError(f"{self.target}: The result would replace all else that this file holds. Name another.")

    def run(self, options: RestoreOptions, request: Request) -> None:
        self.require_free()
        restore = restore_measured if "operator" in options.call else restore_images
        restored = restore(self.source, self.target, options, request, self.picture.suffix if self.picture else None)
        self.require_free()  # The work may have taken minutes.
        if not self.keeps_target:
            write_pages(self.target, restored.pages, restored.format)
        if self.picture and restored.picture:
            with replacing(self.picture) as file:
                file.write(restored.picture)


def restore_path(
    source: str,
    target: str,
    *,
    picture: str | None = None,
    force: bool = False,
    no_pixel_limit: bool = False,
    channel_axis: int | None = None,
    volume: bool | None = None,
    **flags: Any,
) -> int:
    """Restore a file, or each image in a folder, and return how many of a folder's files failed.

    The keywords are the flags of `varexp restore`, and None stands for one that wasn't typed.
    """
    try:
        options = RestoreOptions.from_flags(**flags)
        path, pictures = Path(source).expanduser(), Path(picture).expanduser() if picture else None
        volume = True if volume is None and options.spacing else volume
        request = Request(None if no_pixel_limit else MAX_PIXELS, channel_axis, volume, finite=False)
        folder, name = locate(source)
        if folder.is_dir():
            jobs = _folder_jobs(folder, name, Path(target).expanduser(), pictures, force, "operator" in options.call)
            return _restore_folder(jobs, target, options, request)
        job = _file_job(path, target, pictures, force)
        _tidy_up([job])
        with reporting(True):
            job.run(options, request)
    except InputError as error:
        raise InputError(worded(error, "command")) from None
    say(f"Wrote {' and '.join(str(each) for each in (job.target, job.picture) if each)}")
    return 0


def _restore_folder(every: list[_Job], target: str, options: RestoreOptions, request: Request) -> int:
    """Without `force`, what is there is kept, so that an interrupted run goes on where it stopped."""
    _tidy_up(every)
    every = [replace(job, keeps_target=not job.force and job.target.is_file()) for job in every]
    jobs = [job for job in every if not job.keeps_target or (job.picture and not os.path.lexists(job.picture))]
    if not jobs:
        raise InputError(f"{target}: All its results exist already. Pass --force to overwrite them.")
    if kept := sum(job.keeps_target for job in every):
        complain(f"Keeping {plural(kept, 'result')} from before. Pass --force to overwrite.")
    if undrawn := sum(job.keeps_target for job in jobs):
        complain(f"{undrawn} of them have no picture. They are restored again to draw it, with the present options.")
    failures = 0
    with reporting(True):
        for job in tracked(jobs):
            try:
                job.run(options, request)
            except InputError as error:
                failures += 1
                complain(worded(error, "command"), "Error")
    failed = f" {failures} failed: see above." if failures else ""
    say(f"Restored {len(jobs) - failures} of {len(jobs)} files into {target}.{failed}")
    return failures


def _tidy_up(jobs: list[_Job]) -> None:
    for folder in {path.parent for job in jobs for path in (job.target, job.picture) if path}:
        remove_drafts(folder)


def _file_job(source: Path, target: str, picture: Path | None, force: bool) -> _Job:
    """`target` is a file, or a folder if it is one already or ends in a slash."""
    file, path = locate(source)[0], Path(target).expanduser()
    with naming(file):
        file.stat()
    if os.path.isdir(path) or target.endswith(("/", os.sep)):
        path /= file.name
    named_format(path, source)
    if picture is not None:
        require_choice("ending of the picture", picture.suffix.lower(), _PICTURE_SUFFIXES)
        if picture.resolve() in (file.resolve(), path.resolve()):
            raise InputError(f"{picture}: The picture needs a file of its own.")
    return _Job(source, path, picture, force)


def _folder_jobs(
    source: Path, array: str | None, target: Path, pictures: Path | None, force: bool, measured: bool
) -> list[_Job]:
    """A job for each image in `source` and below, or for the `array` of each file that can have one of that name.

    `target` and `pictures` get the same subfolders.
    """
    outputs = list(filter(None, (target, pictures)))
    for folder in outputs:
        with naming(folder):
            _require_writable(folder)
    found = image_files(source, archives=measured or array is not None)
    found = found if array is None else [path for path in found if ending(path) in ARCHIVE_SUFFIXES]
    # Earlier results in a subfolder of the source are no input.
    inner = [folder.resolve() for folder in outputs if source.resolve() in folder.resolve().parents]
    names = [path.relative_to(source) for path in found if not any(map(path.resolve().is_relative_to, inner))]
    if not names:
        raise InputError(f"{source}: There is no {'.npz, .mat or HDF5 file' if array else 'image'} in this folder.")
    suffix = f":{array}" if array else ""
    return [
        _Job(source / f"{name}{suffix}", target / name, pictures and pictures / f"{name}.png", force) for name in names
    ]


def _require_writable(folder: Path) -> None:
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, where a folder is needed.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"The folder {nearest} is not writable.")
