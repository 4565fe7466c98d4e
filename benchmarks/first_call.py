"""Times first calls of `restore` from an empty cache, in this checkout and in another one.

    python benchmarks/first_call.py OTHER_CHECKOUT

One new process makes the calls in the order shown, so each pays only for what those before it didn't compile. The
first includes importing varexp. The times are CPU seconds on one thread.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage import data, transform

_TOGETHER = ("denoising", "deblurring", "CT")


def _first_calls() -> dict[str, float]:
    clean, rng, kernel = data.camera()[::8, ::8] / 255, np.random.default_rng(0), np.full((3, 3), 1 / 9)
    noisy, angles = clean + rng.normal(0, 0.1, clean.shape), np.arange(0, 180, 6.0)
    blurred = ndimage.convolve(clean, kernel, mode="wrap") + rng.normal(0, 0.01, clean.shape)
    sinogram = transform.radon(transform.resize(data.shepp_logan_phantom(), clean.shape), angles)
    calls = {
        "denoising": (noisy, {}),
        "deblurring": (blurred, {"kernel": kernel}),
        "CT": (sinogram + rng.normal(0, 0.1, sinogram.shape), {"operator": {"name": "radon", "angles": angles}}),
        "patches": (noisy, {"model": "patches"}),
    }
    seconds = {}
    for name, (f, keywords) in calls.items():
        began = time.process_time()
        import varexp

        varexp.restore(f, **keywords)
        seconds[name] = time.process_time() - began
    return seconds | {"the first three": sum(seconds[name] for name in _TOGETHER)}


def _measure(checkout: Path) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as cache:
        path = os.pathsep.join([str(checkout.resolve()), *filter(None, [os.environ.get("PYTHONPATH")])])
        environment = os.environ | {"PYTHONPATH": path, "NUMBA_CACHE_DIR": cache, "VAREXP_THREADS": "1"}
        command = [sys.executable, "-W", "ignore", __file__, "--measure"]
        return dict(json.loads(subprocess.check_output(command, env=environment)))


if __name__ == "__main__":
    if sys.argv[1:] == ["--measure"]:
        print(json.dumps(_first_calls()))
    elif len(sys.argv) != 2 or not Path(sys.argv[1], "varexp").is_dir():
        sys.exit(__doc__)
    else:
        here, other = _measure(Path(__file__).parents[1]), _measure(Path(sys.argv[1]))
        print(f"{'':16}{'here':>8}{'other':>8}{'ratio':>8}")
        for name, seconds in here.items():
            print(f"{name:16}{seconds:8.1f}{other[name]:8.1f}{other[name] / seconds:8.1f}")
