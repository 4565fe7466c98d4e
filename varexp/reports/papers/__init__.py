"""Our numbers beside published ones, and the claims of a paper. Start at `verdicts.py`.

`published` reads a paper's values, `verdicts` judges each cell, `differences` the distance between two methods, and
`claims` a conclusion. `tables` lays the first two out. `schema` has what an experiment file may say about them.
"""
