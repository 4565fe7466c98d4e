"""The records on disk, and the ways to read them. Start with `record.py` and `folder.py`.

`archive.py` is the format of one file. `finding.py` matches records with planned runs, and `current.py` judges them
without a plan. `results.py` gives an experiment's runs to reports, and `frame.py` gives a DataFrame to users.
"""

from varexp.runs.store.folder import FORMAT, Store, StoreError

__all__ = ["FORMAT", "Store", "StoreError"]
