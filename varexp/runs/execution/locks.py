"""Moved."""

from varexp.runs.runner import sharing_machine  # noqa: F401
