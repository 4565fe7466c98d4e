"""Enlarge an image by 3."""

import matplotlib.pyplot as plt
import numpy as np
from skimage import data

import varexp

rng = np.random.default_rng(0)
truth = data.camera()[110:254, 200:344] / 255
shrink = {"name": "downsample", "factor": 3, "filter": "bicubic"}
small = varexp.simulate(truth, shrink) + rng.normal(0, 0.002, (48, 48))

bicubic = varexp.plain_reconstruction(small, shrink)
tv = varexp.restore(small, operator=shrink, sigma=0.002)

panels = {"Small": small, "Bicubic": bicubic, "TV": tv.image, "Truth": truth}
figure, axes = plt.subplots(1, 4, figsize=(8.8, 2.5), layout="constrained")
for axis, (title, image) in zip(axes, panels.items(), strict=True):
    axis.imshow(image.clip(0, 1), cmap="gray", vmin=0, vmax=1)
    axis.set(title=title, xticks=[], yticks=[])
figure.savefig("super_resolution.png")
