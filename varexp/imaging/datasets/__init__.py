"""Images to experiment on. Start at `dataset.py`, which has `Dataset`, and the `Sample` that it loads.

`generated` draws images from formulas, and `bundled` has scikit-image's. `classic` has the papers' images and
`collections` the published test sets, which `download` finds or fetches. `own` reads a user's files.
"""
