"""MRI and CT against other programs, each with its best settings. A peer that isn't installed is skipped.

    python benchmarks/scan_peers.py mri FOLDER
    python benchmarks/scan_peers.py ct FOLDER

FOLDER holds `brain_kspace.npy` and `tooth.npz`. Leave the machine alone meanwhile.

MRI: all get the same sensitivities and weight, and the time is that to come within 1% of the program's own limit.
The limits differ: BART and SigPy take periodic differences, and SigPy's TV is anisotropic.

CT: each gets every sixth view of the tooth, and predicts the others. It takes those of a few settings that predict
best. The problems differ: svmbir's prior is a q-GGMRF, and SART has none. scikit-image projects all images.
"""

import argparse
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage import transform

import varexp
from varexp.kernels.threads import thread_count
from varexp.result import Array

ALPHA = 0.004
COUNTS = (5, 7, 10, 14, 20, 28, 40, 56, 80, 110, 160, 220, 320)


def timed(call: Callable[[], Array], repeats: int = 1) -> tuple[Array, float]:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        image = call()
        times.append(time.perf_counter() - began)
    return image, min(times)


def distance(image: Array, other: Array) -> float:
    return float(np.linalg.norm(image - other) / np.linalg.norm(other))


def with_bart(k_space: Array, maps: Array, iterations: int) -> Array:
    """ADMM, with the penalty and the inner steps that are fastest here. The time includes its small files."""
    with tempfile.TemporaryDirectory() as folder:
        for name, array in (("k_space", k_space), ("maps", maps)):
            coils, rows, columns = array.shape
            Path(folder, f"{name}.hdr").write_text(f"# Dimensions\n{columns} {rows} 1 {coils}\n")
            array.astype(np.complex64).tofile(Path(folder, f"{name}.cfl"))
        command = f"bart pics -w 1 -R T:3:0:{ALPHA} -u 0.05 -C 2 -i {iterations} k_space maps image".split()
        threads = {"OMP_NUM_THREADS": str(thread_count())}
        subprocess.run(command, cwd=folder, env=os.environ | threads, check=True, capture_output=True)
        return np.fromfile(Path(folder, "image.cfl"), np.complex64).reshape(k_space.shape[1:])


def with_sigpy(k_space: Array, maps: Array, iterations: int) -> Array:
    from sigpy.mri.app import TotalVariationRecon

    return np.asarray(TotalVariationRecon(k_space, maps, ALPHA, max_iter=iterations, show_pbar=False).run())


def with_varexp(k_space: Array, maps: Array, iterations: int) -> Array:
    operator = {"name": "fourier", "sensitivities": maps}
    return varexp.restore(k_space, operator=operator, alpha=ALPHA, tol=0, max_iter=iterations).image


def mri(folder: Path) -> Iterator[str]:
    k_space = np.load(folder / "brain_kspace.npy")
    maps = varexp.estimate_sensitivities(k_space).astype(np.complex64)
    programs = {"varexp": with_varexp, "BART": shutil.which("bart") and with_bart}
    programs["SigPy"] = find_spec("sigpy") and with_sigpy
    yield "| Program | Iterations | Seconds to within 1% of its limit | Its limit's distance from varexp's |"
    yield "| --- | ---: | ---: | ---: |"
    limits = {}
    for name, program in programs.items():
        if not program:
            yield f"| {name} | not installed | | |"
            continue
        solve = partial(program, k_space, maps)
        limits[name] = solve(4 * COUNTS[-1] if name == "SigPy" else 2 * COUNTS[-1])
        enough = next((count for count in COUNTS if distance(solve(count), limits[name]) <= 0.01), COUNTS[-1])
        seconds = timed(partial(solve, enough), 3)[1]
        apart = min(distance(sign * limits[name], limits["varexp"]) for sign in (1, -1))  # BART's shifts flip it.
        yield f"| {name} | {enough} | {seconds:.2f} | {apart:.1%} |"


def with_sart(sinogram: Array, degrees: Array, relaxation: float, passes: int) -> Array:
    image = None
    for _ in range(passes):
        image = transform.iradon_sart(sinogram, degrees, image, clip=(0, np.inf), relaxation=relaxation)
    return np.asarray(image)


def with_svmbir(sinogram: Array, degrees: Array, sharpness: float) -> Array:
    import svmbir

    views, cache = sinogram.T[:, None].astype(np.float64), Path(tempfile.gettempdir(), "svmbir")
    options = {"sharpness": sharpness, "snr_db": 35, "num_threads": thread_count(), "svmbir_lib_path": str(cache)}
    return np.asarray(svmbir.recon(views, np.deg2rad(degrees), verbose=0, **options)[0].T)


def with_tv(sinogram: Array, degrees: Array, alpha: float, iterations: int) -> Array:
    operator = {"name": "radon", "angles": degrees}
    return varexp.restore(sinogram, operator=operator, alpha=alpha, bounds=(0, None), tol=0, max_iter=iterations).image


def ct(folder: Path) -> Iterator[str]:
    scan = np.load(folder / "tooth.npz")
    degrees, shown = scan["degrees"], np.arange(len(scan["degrees"])) % 6 == 0
    # Not all programs take an axis, so it is moved from bin 223.54 to the middle.
    sinogram = ndimage.shift(scan["sinogram"], (0.46, 0), mode="nearest")
    inside = np.hypot(*np.ogrid[-224:225, -224:225]) < 224
    programs = {
        "varexp, TV": (with_tv, [{"alpha": alpha, "iterations": 100} for alpha in (0.03, 0.1, 0.3)]),
        "scikit-image, filtered back-projection": (transform.iradon, [{"filter_name": f} for f in ("ramp", "hann")]),
        "scikit-image, SART": (with_sart, [{"relaxation": r, "passes": n} for r in (0.3, 0.9) for n in (3, 10)]),
        "svmbir": (find_spec("svmbir") and with_svmbir, [{"sharpness": each} for each in (-2, -1, 0, 1)]),
    }
    yield "| Program | Best settings | Error of the prediction | Seconds |"
    yield "| --- | --- | ---: | ---: |"
    for name, (program, settings) in programs.items():
        if not program:
            yield f"| {name} | not installed | | |"
            continue
        calls = [partial(program, sinogram[:, shown], degrees[shown], **each) for each in settings]
        errors = [distance(transform.radon(call() * inside, degrees[~shown]), sinogram[:, ~shown]) for call in calls]
        best = int(np.argmin(errors))
        words = ", ".join(f"{key}={value}" for key, value in settings[best].items())
        yield f"| {name} | {words} | {errors[best]:.1%} | {timed(calls[best], 2)[1]:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["mri", "ct"])
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    for line in {"mri": mri, "ct": ct}[arguments.part](arguments.folder):
        print(line, flush=True)


if __name__ == "__main__":
    main()
