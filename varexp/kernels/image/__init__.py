"""Whole Chambolle–Pock iterations on an image, and the sums behind its gap. Start at `sweep.py`."""
