"""Fill in the 70% of the pixels that are missing."""

import matplotlib.pyplot as plt
import numpy as np
from skimage import data

import varexp

rng = np.random.default_rng(0)
truth = data.camera()[70:262, 150:342] / 255
known = rng.random(truth.shape) < 0.3
mask = {"name": "mask", "mask": known}
observed = known * (truth + rng.normal(0, 0.01, truth.shape))

tv = varexp.restore(observed, operator=mask)
pnp = varexp.restore(observed, operator=mask, model="pnp")

panels = {"Observed": observed, "TV": tv.image, "Plug-and-play": pnp.image, "Truth": truth}
figure, axes = plt.subplots(1, 4, figsize=(8.8, 2.5), layout="constrained")
for axis, (title, image) in zip(axes, panels.items(), strict=True):
    axis.imshow(image.clip(0, 1), cmap="gray", vmin=0, vmax=1)
    axis.set(title=title, xticks=[], yticks=[])
figure.savefig("inpainting.png")
