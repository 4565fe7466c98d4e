"""Compiled loops: arrays in, arrays out. Each is a faster way to what `operators/` or `functionals/` define in NumPy.

Start with `fields.py`, the derivatives of an image in one pass each. `jit.py` has the decorators, `cache.py` keeps the
compiled code, `threads.py` shares rows among cores, and `pointwise.py` has the pieces that many kernels use.

`image/` and `volume/` run whole Chambolle–Pock iterations, and `patches/` serves the model of that name.
`parallel_beam.py` is the CT projection, `red_black.py` and `triangular.py` are preconditioners, and `windows.py` has
the statistics behind SSIM and the noise estimate. `varexp compile` must reach every kernel: see `cli/compile.py`.
"""
