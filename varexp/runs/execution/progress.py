"""How far a sweep is, and how it ended."""

from collections import Counter
from dataclasses import dataclass, field

from varexp.messages import plural
from varexp.runs.store.record import Config, Record, flatten


@dataclass
class Tally:
    """Counts the runs of a sweep as they finish."""

    total: int
    stored: int = 0
    computed: int = 0
    statuses: Counter[str] = field(default_factory=Counter)

    @property
    def failed(self) -> int:
        return self.statuses["failed"]

    def count(self, record: Record, *, computed: bool) -> None:
        self.statuses[record.status] += 1
        self.stored += not computed
        self.computed += computed and not record.failed

    def __str__(self) -> str:
        text = f"{plural(self.total, 'run')}: {self.computed} computed, {self.stored} already stored"
        text += f", {self.failed} failed." if self.failed else "."
        others = [f"{n} {status}" for status, n in self.statuses.items() if status not in ("converged", "failed")]
        return f"{text} Not converged: {', '.join(others)}." if others else text


def outline(config: Config) -> str:
    """Enough of a config to recognise its run."""
    flat = flatten(config)
    keys = ("dataset", "dataset.path", "noise", "noise.sigma", "model", "solver", "parameters", "seed")
    return " ".join(f"{key}={flat[key]}" for key in keys if key in flat)


def cause(record: Record) -> str:
    """The line of a failed run's traceback that says what happened."""
    lines = (record.error or "").splitlines()
    after_frames = [index + 1 for index, line in enumerate(lines[:-1]) if line.startswith("  ")]
    return lines[after_frames[-1] if after_frames else 0] if lines else ""
