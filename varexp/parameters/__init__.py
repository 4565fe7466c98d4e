"""The rules that choose a model's weights, one in each file. Start at `rule.py`, and then `default.py`.

`discrepancy/` has the rules that match the residual to a known noise level, and `blind/` those that estimate the error.
"""
