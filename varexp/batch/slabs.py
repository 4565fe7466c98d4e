"""Restoring a volume that is too large for the memory, in overlapping slabs."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from varexp.errors import InputError
from varexp.imaging.estimation.tiles import spans
from varexp.messages import tracked
from varexp.result import Array

MARGIN = 12
"""How many voxels a slab reaches into each neighbour. The regularisers' influence has faded over that distance."""

_OVERHEAD = 5e8
"""Bytes for the compiler, the libraries, and the search for a weight on a part of the volume."""

Region = tuple[Any, ...]
"""An index that picks a slab, with or without channels in front."""


@dataclass(frozen=True)
class Slabs:
    """Cuts across one axis, which is counted from the end."""

    axis: int
    length: int
    count: int = 1
    margin: int = 0

    @classmethod
    def fitting(cls, shape: tuple[int, ...], bytes_per_voxel: float, held: float, memory: float, reach: int) -> Self:
        """The fewest slabs that fit into `memory` beside the `held` bytes. `reach` is the width of a blur."""
        axis, length = int(np.argmax(shape)) - len(shape), max(shape)
        per_layer, margin = bytes_per_voxel * math.prod(shape) / length, MARGIN + reach
        if held + length * per_layer <= memory:
            return cls(axis, length)
        thickness = int((memory - held) / per_layer) - 2 * margin
        if thickness < 2 * margin:
            whole, least = (held + layers * per_layer for layers in (length, min(length, 4 * margin)))
            slabs = f", or {in_gigabytes(least)} in slabs" if least < whole else ""
            raise InputError(
                f"It needs {in_gigabytes(whole)} of memory{slabs}, and {in_gigabytes(memory)} are available. "
                "--model tv needs the least, and --no-volume restores slice by slice."
            )
        return cls(axis, length, math.ceil(length / thickness), margin)

    def __len__(self) -> int:
        return self.count

    def restore(self, restored: Callable[[Region], Array], store: Callable[[Region, Array], None]) -> None:
        """Hand `store` each part of the result once. Around a cut, one slab fades into the next."""
        parts, overlap = spans(self.length, self.count, self.margin), None
        ends = [part.pixels.start for part in parts[1:]] + [self.length]
        for (pixels, fade), end in tracked(list(zip(parts, ends, strict=True))):
            slab = restored(self._region(pixels.start, pixels.stop))
            slab *= fade.reshape(-1, *[1] * (-self.axis - 1))
            if overlap is not None:
                slab[self._region(0, overlap.shape[self.axis])] += overlap
            store(self._region(pixels.start, end), slab[self._region(0, end - pixels.start)])
            overlap = slab[self._region(end - pixels.start, self.length)].copy()
            del slab

    def _region(self, start: int, stop: int) -> Region:
        return (..., slice(start, stop), *[slice(None)] * (-self.axis - 1))


def in_gigabytes(count: float) -> str:
    return f"{count / 1e9:.3g} GB"


def available_memory() -> float:
    """The bytes that this process may still take, by the machine, its container and its own limit."""
    found = []
    with suppress(OSError, ValueError, AttributeError):
        found.append(0.7 * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError, KeyError):
        found = [1024 * _figures(Path("/proc/meminfo"))["MemAvailable:"]]
    for folder, limit, used in _control_groups():
        with suppress(OSError, ValueError, KeyError):
            found.append(int((folder / limit).read_text()) - _figures(folder / "memory.stat")[used])
    with suppress(OSError, ValueError, KeyError, ImportError):
        import resource

        if (limit_bytes := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            found.append(limit_bytes - 1024 * _figures(Path("/proc/self/status"))["VmSize:"])
    free = max(min(found, default=math.inf), 0)
    return max(free - _OVERHEAD, free / 2)


def _control_groups() -> list[tuple[Path, str, str]]:
    """Where a container or a batch system such as Slurm keeps its limit, and its name for the memory in use."""
    root, found = Path("/sys/fs/cgroup"), []
    with suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            own = Path(group.lstrip("/"))
            if controllers in ("", "memory"):
                names = ("memory.limit_in_bytes", "total_rss") if controllers else ("memory.max", "anon")
                found += [(root / controllers / each, *names) for each in (own, *own.parents)]
    return found


def _figures(path: Path) -> dict[str, int]:
    lines = (line.split() for line in path.read_text().splitlines())
    return {words[0]: int(words[1]) for words in lines if len(words) > 1 and words[1].isdigit()}
