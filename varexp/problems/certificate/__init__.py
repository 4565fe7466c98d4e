"""The lower bound on the minimum, which makes the gap a proof. Start at `lower_bound.py`."""
