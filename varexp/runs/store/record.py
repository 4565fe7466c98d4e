"""What a run leaves behind."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from varexp.result import Array
from varexp.runs.config.values import Config, flatten

SOLVE_DIGITS = 12
_LEVELS = np.iinfo(np.uint16).max


@dataclass(frozen=True, eq=False)
class Record:
    """One finished or failed run, with its images and curves. They are read from the store when they are asked for.

    Attributes:
        image: The restored image, with any channels last, to 16 bits of its range. A reference solution's is exact.
        observed: The degraded image, or the plain reconstruction of measured data.
        clean: The truth, if there is one.
        history: The solver's curves, such as `iteration`, `seconds`, `gap` and `psnr`.
        search: The parameter rule's curves.
        maps: The weights that vary over the image.
        key: Its name in the store.
        config: All its settings.
        status: The result's status, or `failed` if there is no result.
        metrics: The config's metrics, `noisy_psnr`, `left_out_error`, `objective`, `gap`, `iterations` and `seconds`.
        scores: For each of the config's metrics, its `label`, `digits` and `higher_is_better`, and in `rounding` how
            far its value may be off because it was computed from the stored image.
        lacks_curves: Whether the curves of metrics are left out, since the run was solved under another `score`.
        parameters: The scalar weights that were used.
        details: The result's further figures.
        error: The traceback of a failed run.
        warnings: What the run warned of.
        timed: Whether the run had the machine to itself.
        is_reference: Whether it is an accurate solution that other runs are measured against.
        stand_in: What replaced the dataset's own image, if anything did.
        redistributable: Whether pictures of it may be published.
        experiment: The first experiment that asked for it.
        finished: When it ended, in seconds since 1970.
        versions: Those of varexp, Python and the main libraries.

    The other fields serve to tell whether the run is stale.

    Example:
        >>> import tempfile, varexp
        >>> with tempfile.TemporaryDirectory() as out:  # doctest: +ELLIPSIS
        ...     runs = varexp.run("dataset.size=16", "model.alpha=0.1", out=out, mlflow=False)
        ...     record = varexp.load_record(runs.iloc[0])
        ...     print(record.status, record.image.shape, record.parameters)
        Results...
        converged (16, 16) {'alpha': 0.1}
    """

    key: str
    config: Config
    status: str
    metrics: dict[str, float] = field(default_factory=dict)
    parameters: dict[str, float] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    timed: bool = False
    is_reference: bool = False
    stand_in: str | None = None
    redistributable: bool = False
    observation: str = ""
    """Names the clean and the degraded image, which runs share."""
    experiment: str = ""
    finished: float = 0.0
    code: str = ""
    """A hash of the numerical code that the run depends on."""
    modules: list[str] = field(default_factory=list)
    """The dotted names from which that code is reached."""
    pixels: str = ""
    """A hash of the dataset's images."""
    home: str = ""
    """Where the folder `--out` was. After a move, the files are looked for in the same places relative to it."""
    objects: dict[str, str] = field(default_factory=dict)
    """A hash of each component that was defined in a script or notebook."""
    trace: dict[str, Any] = field(default_factory=dict)
    """What the run looked up and opened that its config doesn't show."""
    files: dict[str, str] = field(default_factory=dict)
    """A hash of each plug-in and user's file that the run depends on."""
    defaults: dict[str, Any] = field(default_factory=dict)
    """The defaults that the key leaves out, by which older records of the same config are recognised."""
    versions: dict[str, str] = field(default_factory=dict)
    arrays: Mapping[str, Array] = field(default_factory=dict, repr=False)
    scores: dict[str, dict[str, Any]] = field(default_factory=dict)
    lacks_curves: bool = False

    @property
    def failed(self) -> bool:
        return self.status == "failed"

    @property
    def history(self) -> dict[str, Array]:
        return self._section("history/")

    @property
    def search(self) -> dict[str, Array]:
        return self._section("search/")

    @property
    def maps(self) -> dict[str, Array]:
        """The weights that vary over the image."""
        return {name: self._picture(f"maps/{name}") for name in self._names("maps/")}

    @property
    def image(self) -> Array | None:
        """The restored image, (H, W) or (H, W, C): exact for a reference, and otherwise to 16 bits of its range."""
        return self._picture("image") if "image" in self.arrays else None

    @property
    def observed(self) -> Array | None:
        return self._picture("observed") if "observed" in self.arrays else None

    @property
    def clean(self) -> Array | None:
        return self._picture("clean") if "clean" in self.arrays else None

    @property
    def image_step(self) -> float:
        """The distance between two of the levels in which `image` is stored."""
        low, high = self.arrays.get("range/image", (0, 0))
        return float(high / _LEVELS - low / _LEVELS)

    def row(self) -> dict[str, Any]:
        """The run as one row of a table."""
        flags = {name: getattr(self, name) for name in ("status", "stand_in", "timed", "is_reference", "key")}
        config = flatten(self.config)
        return {**config, **self.parameters, **self.details, **self.metrics, **flags, **config}

    def _names(self, prefix: str) -> list[str]:
        return [name.removeprefix(prefix) for name in self.arrays if name.startswith(prefix)]

    def _section(self, prefix: str) -> dict[str, Array]:
        return {name: self.arrays[prefix + name] for name in self._names(prefix)}

    def _picture(self, name: str) -> Array:
        if f"range/{name}" not in self.arrays:
            return self.arrays[name]
        low, high = self.arrays[f"range/{name}"]
        return low + self.arrays[name] * (high / _LEVELS - low / _LEVELS)


def planned_key(key: str) -> str:
    """The part of a record's key that is known before the run."""
    return "-".join(key.split("-")[:2])


def solve_part(key: str) -> str:
    """The part of a key that runs share if they differ only in how they are scored."""
    return key.partition("-")[2][:SOLVE_DIGITS]


def packed(name: str, image: Array) -> dict[str, Array]:
    """The entries of `Record.arrays` that hold `image` in 16 bits."""
    finite = np.nan_to_num(np.asarray(image, np.float64), posinf=0, neginf=0)
    low, high = finite.min(), finite.max()
    step = high / _LEVELS - low / _LEVELS or 1.0
    levels = np.rint(finite / step - low / step).clip(0, _LEVELS)
    return {name: levels.astype(np.uint16), f"range/{name}": np.array([low, high])}


def cause(record: Record) -> str:
    """The line of a failed run's traceback that says what happened."""
    lines = (record.error or "").splitlines()
    after_frames = [index + 1 for index, line in enumerate(lines[:-1]) if line.startswith("  ")]
    return lines[after_frames[-1] if after_frames else 0] if lines else ""
