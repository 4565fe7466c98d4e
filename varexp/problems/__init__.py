"""From a list of terms to what a solver needs: K, the proximal maps, the objective and a lower bound.

`problem.py` is the interface, and `composite.py` the one class that implements it. `certificate/` has its lower bound,
`scales.py` the sizes from which steps follow, and `structure.py` recognises the problems that have special code.
"""
