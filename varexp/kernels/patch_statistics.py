"""Moved to `windows.py`."""

from varexp.kernels.windows import PATCH, second_moments, texture_strength

__all__ = ["PATCH", "second_moments", "texture_strength"]
