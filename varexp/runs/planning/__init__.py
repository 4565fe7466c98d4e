"""Experiments → the points of their sweeps.

Start with `experiment.py`. `command_line.py` makes an experiment of overrides, and `sweep.py` expands its axes.
"""
