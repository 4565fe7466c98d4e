"""Moved."""

from varexp.runs.planning.sweep import Exclusions  # noqa: F401
