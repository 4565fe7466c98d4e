"""Reading and writing a user's files. Start at `reading.py`, which recognises a file by its content.

Each format has a module that turns its bytes into `Page`s (`page.py`) and back: `png`, `tiff`, `jpeg_bmp`, `netpbm`,
`nifti`, `npy`, and `archives` for files of named arrays. `stacks` groups pages into images and volumes, and `writing`
fits them to another format. `text` and `table` read text files, and `paths` knows names such as `FILE:NAME`.
"""

from varexp.imaging.files.reading import read_array, read_image, read_volume

__all__ = ["read_array", "read_image", "read_volume"]
