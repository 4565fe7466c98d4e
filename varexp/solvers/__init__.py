"""Algorithms for min F(x) + G(Kx), one in each file. Start at `cp.py`.

`driver/` runs a solver, and has its base class and the stopping rules. `auto/` is the default solver, and `fused/`
feeds its kernels. The splitting methods share `linear_step.py`, `quadratic_form.py` and `preconditioners/`. The methods
for total variation alone share `total_variation.py` and `rof.py`.
"""
