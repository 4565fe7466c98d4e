"""Config → plan → execution → store → MLflow."""
