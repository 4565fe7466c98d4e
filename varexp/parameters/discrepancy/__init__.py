"""Rules that make the residual as large as the noise. Start at `principle.py`.

`aps`, `cps`, `paps` and `algorithm3` choose one weight, and `search.py` has what they share. `latv`, `platv` and `satv`
choose a weight for each pixel, from the residual in the windows of `windows.py`.
"""
