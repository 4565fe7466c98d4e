"""Variational models. A model turns an image into a problem min F(x) + G(Kx)."""
