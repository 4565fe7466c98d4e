"""`Grid` is defined beside `Operator`, since each needs the other."""

from varexp.operators.operator import UNBOUND, Grid

__all__ = ["UNBOUND", "Grid"]
