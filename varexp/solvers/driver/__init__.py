"""Runs a solver. Start at `loop.py`, which advances it, times it and records its curves.

`stepper.py` has the base class of solvers, `stopping.py` the stopping rules, and `checkpoint.py` what they look at.
`stages.py` solves a model that takes more than one problem.
"""
