"""What makes a run stale: the code, files and pixels that it depends on, and their hashes.

Before a run, `DependencyFinder` gives the `Dependencies` of its components, whose hash is part of its key. During the
run, `watching` notes what else it opens or looks up, and `observed_usage` turns that into plain data for its record.
Later, `current_usage` looks in the same places again, and `is_unchanged` compares.

Start with `dependencies.py`, and then `usage.py`. Beneath them, `imports.py` follows imports through varexp and
`own_modules.py` through a user's files, `objects.py` hashes classes that exist only in memory, `syntax.py` hashes what
a Python file computes, and `hashes.py` other files and images.
"""

from varexp.runs.provenance.dependencies import Dependencies, DependencyFinder, joined, named_files, object_digest
from varexp.runs.provenance.hashes import ABSENT, DEFINITIONS, file_digest, sample_digest
from varexp.runs.provenance.imports import code_digest, reached
from varexp.runs.provenance.objects import note_own_changes
from varexp.runs.provenance.usage import Usage, current_usage, is_unchanged, observed_usage, texts_naming_files
from varexp.runs.provenance.watch import Watch, watching

__all__ = [
    "ABSENT",
    "DEFINITIONS",
    "Dependencies",
    "DependencyFinder",
    "Usage",
    "Watch",
    "code_digest",
    "current_usage",
    "file_digest",
    "is_unchanged",
    "joined",
    "named_files",
    "note_own_changes",
    "object_digest",
    "observed_usage",
    "reached",
    "sample_digest",
    "texts_naming_files",
    "watching",
]
