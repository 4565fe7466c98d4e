"""Numbers → tables. Start at `build.py`, which fills the `Table` of `formats.py`.

`comparison.py` makes the table of paired differences, and `latex.py` fits any table to the page.
"""
