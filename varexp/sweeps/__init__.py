"""Whole sweeps, from overrides or an experiment file to tables. Start at `commands.py`.

functions    `varexp.run`, `reproduce` and `tune`, for Python. The command line calls `commands` directly.
commands     What the three do: plan, compute, report.
export       `varexp export`, which hands a sweep's inputs to another program.
archive      `varexp archive`, which packs an experiment for other people.
held_out     An experiment's `tune` section, which searches on some images and reports on others.
search       One search for the best values of some fields. `proposals` says which values it tries.
session      The options, store and workers of one command.
"""
