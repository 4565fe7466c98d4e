"""The default solver. Start at `auto.py`, and then `solve.py`, which decides when to look at the gap.

`step_sizes.py` adapts the steps, `precision.py` moves a solve between float32 and float64, and `polish.py` tightens the
gap. `general.py` has the iteration for the problems that `solvers/fused/` doesn't cover.
"""
