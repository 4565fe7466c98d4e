"""Stored runs → tables, figures, verdicts and the HTML report."""
