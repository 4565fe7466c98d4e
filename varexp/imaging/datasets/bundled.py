"""The images that ship inside scikit-image, under their names there. They need no download."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from varexp.imaging.datasets.dataset import Dataset, Sample, register_images
from varexp.imaging.files import read_image
from varexp.result import Array


class _Entry(NamedTuple):
    file: str
    subject: str
    free: bool
    """Whether scikit-image documents it as CC0, in the public domain or without copyright restrictions."""


_IMAGES = {
    "astronaut": _Entry("astronaut.png", "The astronaut Eileen Collins, 512×512, colour", True),
    "brick": _Entry("brick.png", "A brick wall, 512×512", True),
    "camera": _Entry("camera.png", "A man with a camera (not the classic cameraman), 512×512", True),
    "cat": _Entry("chelsea.png", "The same image as chelsea", True),
    "cell": _Entry("cell.png", "A cell in quantitative phase imaging, 660×550", True),
    "checkerboard": _Entry("chessboard_GRAY.png", "A checkerboard, 200×200", False),
    "chelsea": _Entry("chelsea.png", "A cat, 300×451, colour", True),
    "clock": _Entry("clock_motion.png", "A wall clock blurred by motion, 300×400", True),
    "coffee": _Entry("coffee.png", "A cup of coffee, 400×600, colour", True),
    "coins": _Entry("coins.png", "Greek coins from Pompeii, 303×384", True),
    "colorwheel": _Entry("color.png", "A colour wheel, 370×371, colour", False),
    "grass": _Entry("grass.png", "Grass, 512×512", True),
    "gravel": _Entry("gravel.png", "Gravel, 512×512", True),
    "horse": _Entry("horse.png", "The silhouette of a horse, 328×400", True),
    "hubble_deep_field": _Entry("hubble_deep_field.jpg", "The Hubble eXtreme Deep Field, 872×1000, colour", True),
    "immunohistochemistry": _Entry("ihc.png", "Stained colonic glands, 512×512, colour", True),
    "logo": _Entry("logo.png", "The scikit-image logo, 500×500, colour", False),
    "microaneurysms": _Entry("microaneurysms.png", "A detail of a retina, 102×102", True),
    "moon": _Entry("moon.png", "The moon's surface in low contrast, 512×512", False),
    "page": _Entry("page.png", "A scanned page in uneven light, 191×384", False),
    "retina": _Entry("retina.jpg", "A human retina, 1411×1411, colour", True),
    "rocket": _Entry("rocket.jpg", "A rocket on its launch pad, 427×640, colour", True),
    "shepp_logan_phantom": _Entry("phantom.png", "The Shepp–Logan phantom, 400×400", False),
    "stereo_motorcycle": _Entry("motorcycle_left.png", "The left view of a motorcycle, 500×741, colour", False),
    "text": _Entry("text.png", "Handwritten formulas, 172×448", True),
}


def bundled_image(name: str) -> Array:
    # The functions in skimage.data take a second to import, and go online if a file is missing.
    spec = find_spec("skimage")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("No module named 'skimage'", name="skimage")
    return read_image(Path(spec.origin).parent / "data" / _IMAGES[name].file)


@dataclass(frozen=True)
class _Bundled(Dataset):
    def original(self) -> Sample:
        return Sample(bundled_image(self.label), redistributable=_IMAGES[self.label].free)


register_images(_Bundled, {name: f"{entry.subject}, from scikit-image." for name, entry in _IMAGES.items()})
