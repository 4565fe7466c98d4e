"""Undo a motion blur. Like a real photograph, the image is a part of a larger scene."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import convolve
from skimage import data

import varexp

rng = np.random.default_rng(0)
kernel = varexp.build("blur", "motion", length=15, angle=30).kernel()
scene, view = data.camera() / 255, np.s_[70:262, 150:342]
blurred = convolve(scene, kernel)[view] + rng.normal(0, 0.005, (192, 192))

periodic = varexp.restore(blurred, kernel=kernel, boundary="periodic", model="tv")
free = varexp.restore(blurred, kernel=kernel)  # varexp finds that the data don't wrap around.

panels = {"Blurred": blurred, "Periodic border": periodic.image, "Free border": free.image, "Truth": scene[view]}
figure, axes = plt.subplots(1, 4, figsize=(8.8, 2.5), layout="constrained")
for axis, (title, image) in zip(axes, panels.items(), strict=True):
    axis.imshow(image.clip(0, 1), cmap="gray", vmin=0, vmax=1)
    axis.set(title=title, xticks=[], yticks=[])
figure.savefig("deblurring.png")
