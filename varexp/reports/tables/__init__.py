"""Numbers → tables. Start at `build.py`, which fills the `Table` of `formats.py`. `latex.py` fits one to the page."""
