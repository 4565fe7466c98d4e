"""`varexp export`: the inputs of a sweep as files, for another program. The model `precomputed` reads its results."""

import csv
import dataclasses
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from varexp.errors import InputError
from varexp.imaging.files.text import decoded
from varexp.imaging.files.writing import replacing
from varexp.messages import plural, warn
from varexp.operators.measurements.radon import Radon
from varexp.reports.tables.formats import csv_text
from varexp.result import Array
from varexp.runs.config.values import Config, flatten
from varexp.runs.execution.degradation import degrade, load_sample
from varexp.sweeps.session import Options, say, stored_session

_INPUT_KEYS = ("dataset", "blur", "operator", "noise", "seed")
_MOST_CLIPPED = 0.5
"""Noise carries some values beyond black and white. If more than this share are, the data are in other units."""


def export_inputs(
    name: str, folder: Path, options: Options, *, format: str = "npy", clean: bool = False, quick: bool = False
) -> None:
    """The store holds images to 16 bits, so each input is made again, exactly as its runs got it."""
    session, results = stored_session(name, options, quick)
    defaults = session.resolver.resolve([])  # For the keys that an older version didn't store.
    configs = {repr([cell.config.get(key) for key in _INPUT_KEYS]): defaults | cell.config for cell in results.cells}
    earlier, rows, clipped = _earlier_rows(folder), dict[str, dict[str, Any]](), 0.0
    for config in configs.values():
        stem, arrays, facts = _input_of(config)
        if not clean:
            arrays.pop("clean", None)
        if format == "png":
            clipped = max(clipped, _clipped_share(stem, arrays["observed"], facts))
        for kind, array in arrays.items():
            # A PNG can't hold a kernel, a list of angles or complex sensitivities.
            fits = kind in ("observed", "clean") or (array.dtype == bool and array.ndim == 2)
            ending = "tif" if format == "tiff" or (format == "png" and not fits) else format
            with replacing(folder / kind / f"{stem}.{ending}") as file:
                _WRITERS[ending](file, array, kind, facts["channels"] > 1 and kind in ("observed", "clean"))
        settings = flatten({key: config[key] for key in _INPUT_KEYS})
        rows[stem] = {"name": stem, **facts, **settings}
    every = (earlier | rows).values()
    columns = [*dict.fromkeys(key for row in every for key, value in row.items() if value is not None)]
    with replacing(folder / "inputs.csv") as file:
        file.write(csv_text([columns, *([row.get(key) for key in columns] for row in every)]).encode())
    if clipped:
        warn(
            f"PNG holds only values from black to white, so up to {clipped:.1%} of an input's pixels are clipped. The "
            "other program then gets other data than varexp's methods. The other formats are exact."
        )
    say(f"Wrote {plural(len(rows), 'input')} to {folder / 'observed'}, and their settings to {folder / 'inputs.csv'}.")
    say("Save each result under its input's name, and add the method: model=precomputed model.path=THEIR_FOLDER")


def _earlier_rows(folder: Path) -> dict[str, dict[str, Any]]:
    """The lines of an earlier export to this folder whose inputs are still there."""
    if not (path := folder / "inputs.csv").exists():
        return {}
    lines = list(csv.DictReader(io.StringIO(decoded(path.read_bytes()))))
    if not lines or list(lines[0])[:3] != ["name", "shape", "channels"]:
        raise InputError(f"{path} exists, and is not from `varexp export`. Name another folder.")
    present = {each.stem for each in folder.glob("observed/*")}
    return {line["name"]: line for line in lines if line["name"] in present}


def _input_of(config: Config) -> tuple[str, dict[str, Array], dict[str, Any]]:
    """Its name, its arrays by their folders with any colours last, and what a method may know besides."""
    sample = load_sample(config)
    degraded = degrade(config, sample)
    operator, colour = (
        degraded.seen.measurement if "operator" in degraded.layout else None,
        sample.channel_axis is not None,
    )
    images = {"observed": degraded.data, "clean": degraded.clean}
    arrays = {kind: np.moveaxis(each, 0, -1) if colour else each for kind, each in images.items() if each is not None}
    if degraded.kernel is not None:
        arrays["kernel"] = degraded.kernel
    for field in dataclasses.fields(operator) if operator is not None and dataclasses.is_dataclass(operator) else ():
        if field.init and isinstance(value := getattr(operator, field.name), np.ndarray):
            arrays[field.name] = value
    if isinstance(operator, Radon):
        arrays["angles"] = operator.degrees
    facts = {
        "shape": "x".join(map(str, degraded.picture.shape[colour:])),
        "channels": len(degraded.picture) if colour else 1,
        "sigma": degraded.noise.std() or None,
    }
    return degraded.name, arrays, facts


def _clipped_share(stem: str, data: Array, facts: dict[str, Any]) -> float:
    is_picture = data.ndim == 2 + (facts["channels"] > 1) and facts["channels"] in (1, 3) and not np.iscomplexobj(data)
    if not is_picture or (share := float(np.mean((data < 0) | (data > 1)))) > _MOST_CLIPPED:
        raise InputError(
            f"{stem} is no picture with values from 0 to 1, so PNG can't hold it. Choose another --format."
        )
    return share


def _write_npy(file: BinaryIO, array: Array, name: str, colour: bool) -> None:
    np.save(file, np.ascontiguousarray(array))


def _write_mat(file: BinaryIO, array: Array, name: str, colour: bool) -> None:
    from scipy.io import savemat

    savemat(file, {name: array})


def _write_tiff(file: BinaryIO, array: Array, name: str, colour: bool) -> None:
    import tifffile

    samples = np.atleast_2d(array.astype(np.uint8) if array.dtype == bool else array)
    photometric = "rgb" if colour and array.shape[-1] == 3 else "minisblack"
    tifffile.imwrite(file, samples, photometric=photometric, planarconfig="contig" if colour else None)


def _write_png(file: BinaryIO, array: Array, name: str, colour: bool) -> None:
    from imagecodecs import png_encode

    kind = np.uint8 if array.dtype == bool else np.uint16
    file.write(png_encode(np.rint(array.astype(float).clip(0, 1) * np.iinfo(kind).max).astype(kind, order="C")))


_WRITERS: dict[str, Callable[[BinaryIO, Array, str, bool], None]] = {
    "npy": _write_npy,
    "mat": _write_mat,
    "tif": _write_tiff,
    "png": _write_png,
}
