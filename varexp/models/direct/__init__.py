"""Models that minimise nothing, and so need no solver. `base.py` says what they share.

A `Denoiser` is a function of an image and its noise level: `nl_means`, `wavelet` and `bm3d`. `patches` is varexp's own.
A `Reconstructor` is a function of the data, the operator and the noise level: `plain`, `cgls`, `richardson_lucy` and
`pnp`. Start with `cgls.py`.
"""
