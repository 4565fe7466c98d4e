"""Approximate inverses for the linear step of the splitting methods.

Start at `base.py`, which says what a preconditioner offers, and `system.py`, which is the equation that it is given.
"""
