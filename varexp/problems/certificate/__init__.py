"""The lower bound on the minimum, which makes the gap a proof. Start at `lower_bound.py`.

`elimination.py` finds the duals that follow from others. `equations.py` meets the remaining equations by filters, and
`conjugate_gradients.py` where no filter can. `feasibility.py` is the primal side: a point with a finite objective.
"""
