"""Where runs are computed. A launcher's `start` returns a pool, which takes work orders and gives futures.

Start with `local.py`, which defines `Pool`. `cluster.py` has Dask, and `slurm.py` starts its workers as jobs.
"""
