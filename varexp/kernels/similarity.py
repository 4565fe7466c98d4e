"""Moved to `windows.py`."""

from varexp.kernels.windows import C1 as _C1
from varexp.kernels.windows import C2 as _C2
from varexp.kernels.windows import WINDOW, mean_similarity
from varexp.kernels.windows import WINDOW_WEIGHTS as _WEIGHTS

__all__ = ["WINDOW", "_C1", "_C2", "_WEIGHTS", "mean_similarity"]
