"""Rules that estimate the error of a restoration without the clean image, and make it least.

Start at `risk.py`, Stein's estimate. `sure`, `upre` and `rehearsal` find one weight by the search of `descent.py`, and
`sure_local` blends several restorations with `blending.py`.
"""
