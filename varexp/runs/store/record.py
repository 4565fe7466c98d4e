"""What a run leaves behind."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from varexp.result import Array
from varexp.runs.config.values import Config, as_label, flatten  # noqa: F401

_LEVELS = np.iinfo(np.uint16).max


@dataclass(frozen=True, eq=False)
class Record:
    """One finished or failed run. A stored record reads its arrays when they are asked for."""

    key: str
    config: Config
    status: str
    """The result's status, or `failed` if there is no result."""
    metrics: dict[str, float] = field(default_factory=dict)
    """The config's metrics, `noisy_psnr`, `objective`, `gap`, `iterations` and `seconds`."""
    parameters: dict[str, float] = field(default_factory=dict)
    """The scalar weights that were used."""
    details: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    """The traceback of a failed run."""
    warnings: list[str] = field(default_factory=list)
    """What the run warned of."""
    timed: bool = False
    """Whether the run had the machine to itself."""
    is_reference: bool = False
    stand_in: str | None = None
    """What replaced the dataset's own image, if anything did."""
    redistributable: bool = False
    observation: str = ""
    """Names the clean and the degraded image, which runs share."""
    experiment: str = ""
    """The first experiment that asked for it."""
    finished: float = 0.0
    """Seconds since 1970."""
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
