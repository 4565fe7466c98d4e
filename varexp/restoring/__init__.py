"""The steps of `restore`, in the order in which `api.py` takes them.

`observation` reads the data, and `arguments` checks the other arguments against them. `preparation` makes the data safe
to compute with, and `compatibility` asks each part whether it can do the work. `solves` runs the solves for the
parameter rule, with `noise_level` if that needs one. `review` looks at the outcome, with `fit` for the residual.
"""
