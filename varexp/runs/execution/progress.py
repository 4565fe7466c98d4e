"""Moved."""

from varexp.runs.config.values import run_name as outline  # noqa: F401
from varexp.runs.runner import Tally  # noqa: F401
