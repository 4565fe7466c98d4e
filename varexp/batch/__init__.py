"""Restoring a user's own files and folders, as `varexp restore` does.

Start at `jobs.restore_path`, which decides what goes where, and writes it. `options` turns the flags into a call of
`restore`. `images` makes that call for each image or volume of a file, with `missing` pixels and in `slabs` if need be,
and `measured` makes it for the data of an operator. `report` has the summary and the picture.
"""

from varexp.batch.jobs import restore_path

__all__ = ["restore_path"]
