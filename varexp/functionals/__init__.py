"""Convex functions, one in each file, with their proximal maps and conjugates.

Start at `functional.py`, which says what each offers, and then `absolute.py`. `weighted.py` is the base of those with a
weight for each pixel.
"""
