name: skimage
eps: 0.0002
