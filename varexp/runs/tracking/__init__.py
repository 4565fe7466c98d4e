"""The copy of the store that MLflow shows. Start with `mirror.py`, which decides what to send and when.

`entries.py` has what a run holds, and `catalogue.py` how runs are listed. `client.py` sends both through MLflow's
client. `database.py` looks after the store's own SQLite file, and `schema.py` after changes of MLflow's version.
"""
