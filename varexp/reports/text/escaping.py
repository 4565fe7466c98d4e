"""Has moved to varexp.reports.escaping."""

from varexp.reports.escaping import prose_for_markdown  # noqa: F401
