"""Whole Chambolle–Pock iterations of TV and TGV on an image, and the sums behind their gap.

Start with `workspace.py`, the memory that all of them use. `primal_rows.py` and `dual_rows.py` update one row,
`sweep.py` sends those updates down the image, and `energy.py` adds up the objective and the lower bound.
`deblurring.py` has what a blur adds. `solvers/fused/` calls them.
"""
