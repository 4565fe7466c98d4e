"""Moved."""

from varexp.runs.runner import Runner  # noqa: F401
