"""Reconstruct an MRI scan from a third of k-space's lines."""

import matplotlib.pyplot as plt
import numpy as np

import varexp

rng = np.random.default_rng(0)
truth = varexp.build("dataset", "phantom", size=160).load().clean
lines = (rng.random(160) < 0.25) | (abs(np.arange(160) - 80) < 10)
scanner = {"name": "fourier", "mask": np.outer(lines, np.ones(160, bool))}
noise = rng.normal(0, 0.01, truth.shape) + 1j * rng.normal(0, 0.01, truth.shape)
k_space = scanner["mask"] * (varexp.simulate(truth, scanner) + noise)

zero_filled = varexp.plain_reconstruction(k_space, scanner)
tv = varexp.restore(k_space, operator=scanner, tol=1e-3)

panels = {"Sampled lines": 1.0 * scanner["mask"], "Zero-filled": abs(zero_filled), "TV": abs(tv.image), "Truth": truth}
figure, axes = plt.subplots(1, 4, figsize=(8.8, 2.5), layout="constrained")
for axis, (title, image) in zip(axes, panels.items(), strict=True):
    axis.imshow(image.clip(0, 1), cmap="gray", vmin=0, vmax=1)
    axis.set(title=title, xticks=[], yticks=[])
figure.savefig("mri.png")
