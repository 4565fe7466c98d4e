"""From a sweep's overrides to stored runs. Start with `planner.py` and `runner.py`, which drive the rest.

Each part imports only from those above it in this list:

    config/      files and overrides → the checked config of one run
    planning/    experiments → the points of their sweeps
    provenance/  what a run depends on, and so what makes it stale
    plugins.py   loads a user's own code, here and in workers
    store/       the records on disk, and the ways to read them
    execution/   one run: degrade, restore, score
    launchers/   where runs are computed: here, in processes, or on a cluster
    tracking/    the copy of the store that MLflow shows
    planner.py   points → checked runs with their keys
    runner.py    hands the runs to workers, and saves what they return
"""
