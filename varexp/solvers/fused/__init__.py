"""Whole iterations of Chambolle–Pock in compiled kernels, for an exact list of problems.

Start at `coverage.py`, which picks a stepper from `denoising.py` or `operators.py`. These share `engine.py`, and reach
the kernels through `spaces.py`. `steps.py` is how a solver hands them its step sizes.
"""
