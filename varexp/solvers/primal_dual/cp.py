"""Moved."""

from varexp.solvers.cp import ChambollePock

__all__ = ["ChambollePock"]
