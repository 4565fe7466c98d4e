"""Moved."""

from varexp.runs.tracking.client import server_environment  # noqa: F401
