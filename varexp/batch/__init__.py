"""Restoring a user's own files and folders, as `varexp restore` does."""
