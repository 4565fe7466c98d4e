"""Operators that say how data were measured: `mask`, `downsample`, `fourier`, `radon` and a user's `own`.

Start with `measurement.py`, which says what they add to an `Operator`, and then read `mask.py`, the simplest. `data.py`
binds one to a user's arrays. `sinogram.py` and `k_space_checks.py` read from the data how a scan was made, and
`noise_floor.py` finds the noise behind any operator.
"""
