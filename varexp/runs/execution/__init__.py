"""One run, from its config to the fields of its record.

Start with `compute.py`, which restores the data that `degradation.py` makes, and has `scoring.py` measure the result.
`worker.py` guards that with a time limit, and notes its warnings and what it reads.
"""
