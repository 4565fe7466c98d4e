"""Denoise a colour photograph, with nothing to tune."""

import matplotlib.pyplot as plt
import numpy as np
from skimage import data

import varexp

rng = np.random.default_rng(0)
truth = data.astronaut()[20:212, 130:322] / 255
noisy = truth + rng.normal(0, 0.1, truth.shape)

blind = varexp.restore(noisy)
patches = varexp.restore(noisy, model="patches")

panels = {"Noisy": noisy, "TV and TGV": blind.image, "Patches": patches.image, "Truth": truth}
figure, axes = plt.subplots(1, 4, figsize=(8.8, 2.5), layout="constrained")
for axis, (title, image) in zip(axes, panels.items(), strict=True):
    axis.imshow(image.clip(0, 1))
    axis.set(title=title, xticks=[], yticks=[])
figure.savefig("denoising.png")
