"""Where runs go. A launcher's `start` returns a pool, which takes jobs and gives futures."""
