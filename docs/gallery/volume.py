"""Denoise a volume as a whole, which is better than slice by slice."""

import matplotlib.pyplot as plt
import numpy as np

import varexp

rng = np.random.default_rng(0)
truth = varexp.build("dataset", "phantom3d", size=80).load().clean
noisy = truth + rng.normal(0, 0.2, truth.shape)

one_slice = varexp.restore(noisy[40], model="tv")
whole = varexp.restore(noisy, model="tv")

panels = {
    "A noisy slice": noisy[40],
    "TV on the slice": one_slice.image,
    "TV on the volume": whole.image[40],
    "Truth": truth[40],
}
figure, axes = plt.subplots(1, 4, figsize=(8.8, 2.5), layout="constrained")
for axis, (title, image) in zip(axes, panels.items(), strict=True):
    axis.imshow(image.clip(0, 1), cmap="gray", vmin=0, vmax=1)
    axis.set(title=title, xticks=[], yticks=[])
figure.savefig("volume.png")
