"""The images that ship inside scikit-image, under their names there. They need no download."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from varexp.imaging.datasets.dataset import Dataset, Sample, register_images
from varexp.imaging.files import read_image
from varexp.result import Array

# File, subject, and whether scikit-image documents it as CC0, in the public domain or without copyright restrictions.
_IMAGES = {
    "astronaut": ("astronaut.png", "The astronaut Eileen Collins, 512×512, colour", True),
    "brick": ("brick.png", "A brick wall, 512×512", True),
    "camera": ("camera.png", "A man with a camera (not the classic cameraman), 512×512", True),
    "cat": ("chelsea.png", "The same image as chelsea", True),
    "cell": ("cell.png", "A cell in quantitative phase imaging, 660×550", True),
    "checkerboard": ("chessboard_GRAY.png", "A checkerboard, 200×200", False),
    "chelsea": ("chelsea.png", "A cat, 300×451, colour", True),
    "clock": ("clock_motion.png", "A wall clock blurred by motion, 300×400", True),
    "coffee": ("coffee.png", "A cup of coffee, 400×600, colour", True),
    "coins": ("coins.png", "Greek coins from Pompeii, 303×384", True),
    "colorwheel": ("color.png", "A colour wheel, 370×371, colour", False),
    "grass": ("grass.png", "Grass, 512×512", True),
    "gravel": ("gravel.png", "Gravel, 512×512", True),
    "horse": ("horse.png", "The silhouette of a horse, 328×400", True),
    "hubble_deep_field": ("hubble_deep_field.jpg", "The Hubble eXtreme Deep Field, 872×1000, colour", True),
    "immunohistochemistry": ("ihc.png", "Stained colonic glands, 512×512, colour", True),
    "logo": ("logo.png", "The scikit-image logo, 500×500, colour", False),
    "microaneurysms": ("microaneurysms.png", "A detail of a retina, 102×102", True),
    "moon": ("moon.png", "The moon's surface in low contrast, 512×512", False),
    "page": ("page.png", "A scanned page in uneven light, 191×384", False),
    "retina": ("retina.jpg", "A human retina, 1411×1411, colour", True),
    "rocket": ("rocket.jpg", "A rocket on its launch pad, 427×640, colour", True),
    "shepp_logan_phantom": ("phantom.png", "The Shepp–Logan phantom, 400×400", False),
    "stereo_motorcycle": ("motorcycle_left.png", "The left view of a motorcycle, 500×741, colour", False),
    "text": ("text.png", "Handwritten formulas, 172×448", True),
}


def bundled_image(name: str) -> Array:
    # The functions in skimage.data take a second to import, and go online if a file is missing.
    spec = find_spec("skimage")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("No module named 'skimage'", name="skimage")
    return read_image(Path(spec.origin).parent / "data" / _IMAGES[name][0])


@dataclass(frozen=True)
class _Bundled(Dataset):
    def original(self) -> Sample:
        *_, free = _IMAGES[self.label]
        return Sample(bundled_image(self.label), redistributable=free, origin="It comes with scikit-image.")


register_images(_Bundled, {name: f"{subject}, from scikit-image." for name, (_, subject, _) in _IMAGES.items()})
