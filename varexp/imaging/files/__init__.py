"""Image files: PNG, TIFF, JPEG, BMP, PGM/PPM and NumPy's own, one module each."""

from varexp.imaging.files.reading import read_image

__all__ = ["read_image"]
