"""Remove salt and pepper, which needs the data term l1."""

import matplotlib.pyplot as plt
import numpy as np
from skimage import data

import varexp

truth = data.coins()[20:212, 20:212] / 255
noise = varexp.build("noise", "salt_and_pepper", salt=0.1, pepper=0.1)
noisy = noise.apply(truth, np.random.default_rng(0))

tv = varexp.restore(noisy, noise=noise)

panels = {"Noisy": noisy, "L1-TV": tv.image, "Truth": truth}
figure, axes = plt.subplots(1, 3, figsize=(6.6, 2.5), layout="constrained")
for axis, (title, image) in zip(axes, panels.items(), strict=True):
    axis.imshow(image.clip(0, 1), cmap="gray", vmin=0, vmax=1)
    axis.set(title=title, xticks=[], yticks=[])
figure.savefig("impulses.png")
