"""Restoring a file or a folder, and telling the terminal about it."""

import os
import sys
from pathlib import Path
from typing import Any, TextIO

from varexp.batch.jobs import file_job, folder_jobs
from varexp.batch.recipe import Recipe
from varexp.batch.restoring import restore_file
from varexp.errors import InputError
from varexp.imaging.files.page import MAX_PIXELS, Request
from varexp.messages import reporting, tracked, worded


class _Terminal:
    """Results go to stdout, and warnings and the progress bar to stderr."""

    def say(self, text: str) -> None:
        _print(sys.stdout, text)

    def warn(self, text: str, label: str = "Warning") -> None:
        _print(sys.stderr, f"{label}: {text}")


def _print(stream: TextIO, text: str) -> None:
    """File names stay text, whatever brackets, control characters or undecodable bytes they hold."""
    printable = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
    encoding = stream.encoding or "utf-8"
    print(printable.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def restore_path(
    source: str,
    target: str,
    *,
    picture: str | None = None,
    force: bool = False,
    no_pixel_limit: bool = False,
    channel_axis: int | None = None,
    volume: bool | None = None,
    **options: Any,
) -> int:
    """Restore a file, or each image in a folder, and return how many of a folder's files failed."""
    recipe, terminal = Recipe.from_options(**options), _Terminal()
    path, picture_path = Path(source).expanduser(), Path(picture).expanduser() if picture else None
    if volume is None and recipe.spacing:
        volume = True
    request = Request(None if no_pixel_limit else MAX_PIXELS, channel_axis, volume)
    if not path.is_dir():
        job = file_job(path, target, picture_path, force)
        try:
            with reporting(True):
                restore_file(job, recipe, request, terminal)
        except InputError as error:
            raise InputError(worded(error, "command")) from None
        terminal.say(f"Wrote {' and '.join(str(each) for each in (job.target, job.picture) if each)}")
        return 0
    every = folder_jobs(path, Path(target).expanduser(), picture_path, force)
    jobs, failures = [job for job in every if force or not os.path.isfile(job.target)], 0
    if not jobs:
        raise InputError(f"{target}: All {len(every)} results exist already. Pass --force to overwrite them.")
    if len(jobs) < len(every):  # So an interrupted run goes on where it stopped.
        terminal.warn(f"{len(every) - len(jobs)} results exist already, and are kept. Pass --force to overwrite them.")
    with reporting(True):
        for job in tracked(jobs):
            try:
                restore_file(job, recipe, request, terminal)
            except InputError as error:
                failures += 1
                terminal.warn(worded(error, "command"), "Error")
    ending = f" {failures} failed: see above." if failures else ""
    terminal.say(f"Restored {len(jobs) - failures} of {len(jobs)} files into {target}.{ending}")
    return failures
