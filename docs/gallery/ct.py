"""Reconstruct a CT scan from 30 views, which scikit-image has simulated."""

import matplotlib.pyplot as plt
import numpy as np
from skimage.transform import radon

import varexp

rng = np.random.default_rng(0)
truth = varexp.build("dataset", "phantom", size=160).load().clean
angles = np.arange(0, 180, 6)
sinogram = radon(truth.copy(), angles) + rng.normal(0, 0.1, (160, 30))
scanner = {"name": "radon", "angles": angles}

filtered = varexp.plain_reconstruction(sinogram, scanner)
tv = varexp.restore(sinogram, operator=scanner, bounds=(0, None), tol=1e-2)

panels = {"Filtered back-projection": filtered, "TV": tv.image, "Truth": truth}
figure, axes = plt.subplots(1, 3, figsize=(6.6, 2.5), layout="constrained")
for axis, (title, image) in zip(axes, panels.items(), strict=True):
    axis.imshow(image.clip(0, 1), cmap="gray", vmin=0, vmax=1)
    axis.set(title=title, xticks=[], yticks=[])
figure.savefig("ct.png")
