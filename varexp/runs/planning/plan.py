"""Moved."""

from varexp.runs.planner import MAX_RUNS, Plan, PlannedRun, Planner  # noqa: F401
