"""The cells that a paper prints, and which of its images we have."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from varexp.errors import InputError, require_choice
from varexp.imaging.files.text import TYPOGRAPHY, as_number, read_records
from varexp.reports.schema import CellFilter
from varexp.reports.selection import ReportedRun, canonical, fill
from varexp.runs.config.yaml_files import shipped_folder
from varexp.runs.planning.experiment import PAPERS, Experiment

Setting = frozenset[tuple[str, float | str]]


class PublishedCell(NamedTuple):
    paper: str
    table: str
    image: str
    setting: str
    method: str
    metric: str
    value: str
    """As printed, with the paper's digits."""

    @property
    def key(self) -> tuple[str, Setting, str, str]:
        return cell_key(self.image, self.setting, self.method, self.metric)


KEY_COLUMNS = PublishedCell._fields[:-1]


def cell_key(image: str, setting: str, method: str, metric: str) -> tuple[str, Setting, str, str]:
    """What tells the cells of one table apart, however they are spelled."""
    return image.lower(), parse_setting(setting), method.lower(), metric


class Publication:
    """The paper that an experiment is compared with: one of the four, or one whose values a user has typed in."""

    def __init__(self, experiment: Experiment) -> None:
        self._source, self._path = experiment.source, experiment.path
        self._name = experiment.name
        self._named = str(self._source.get("paper") or "")
        self.quoted: set[PublishedCell] = set()
        """The cells that formulas have looked up. They need no run of their own."""

    @cached_property
    def file(self) -> Path:
        given, folder = self._source.get("values"), self._path.parent if self._path else Path()
        if self._named in PAPERS:
            if given:
                raise InputError(f"The values of {self._named!r} come with varexp. Give your paper another name.")
            return shipped_folder("experiments") / "published.csv"
        names = [str(given)] if given else [f"{Path(self._path or self._name).stem}.csv", "published.csv"]
        for name in names:
            if (path := folder / Path(name).expanduser()).is_file():
                return path
        raise InputError(
            f"The published values should be in {' or '.join(names)}, beside the experiment. "
            f"varexp has its own only for the papers {', '.join(PAPERS)}."
        )

    @cached_property
    def cells(self) -> list[PublishedCell]:
        table = self._source.get("table")
        defaults = {"paper": self._named or self._name, "table": "1" if isinstance(table, list | None) else str(table)}
        cells = published_cells() if self.is_shipped else _read_cells(self.file, defaults)
        papers = {cell.paper for cell in cells}
        if not self._named and len(papers) > 1:
            raise InputError(f"{self.file} holds several papers. Choose one, as in `source: {{paper: {min(papers)}}}`.")
        paper = self._named or papers.pop()
        require_choice("paper", paper, {cell.paper for cell in cells})
        if paper in PAPERS and not self.is_shipped:
            raise InputError(f"The values of {paper!r} come with varexp. Give the paper in {self.file} another name.")
        return [cell for cell in cells if cell.paper == paper]

    @property
    def is_shipped(self) -> bool:
        return self.file == shipped_folder("experiments") / "published.csv"

    def best(self, wanted: CellFilter, keys: Mapping[str, Any]) -> float | None:
        """The largest matching value: in the file that `source.values` names, or else in the four papers."""
        cells = self.cells if self._source.get("values") else _cells_by_dataset()
        self.quoted.update(found := [cell for cell in cells if matches(cell, wanted, keys)])
        return max((float(cell.value) for cell in found), default=None)

    @cached_property
    def _own_images(self) -> dict[str, str] | None:
        """The paper's name of an image → the dataset that is this very image. None if nobody has listed them."""
        if self._named in PAPERS:
            return {image: dataset for (paper, image), dataset in own_images().items() if paper == self._named}
        if self._path is None or not (path := self._path.with_name("own_images.csv")).is_file():
            return None
        rows = (row for _, row in read_records(path, ("image", "dataset")))
        return {
            row["image"].lower(): row["dataset"] for row in rows if row.get("paper", "") in ("", self._named)
        } or None

    def stand_ins(self, runs: Iterable[ReportedRun], image: str | None = None) -> list[str]:
        """The images of `runs` that aren't the paper's `image`, or without one, that aren't any of the paper's."""
        own = self._own_images
        if own is None:
            others = (run for run in runs if run.values and run.values.get("stand_in"))
        else:
            wanted = set(own.values()) if image is None else {own.get(image.lower())}
            others = (run for run in runs if _picture_of(run) not in wanted)
        return list(dict.fromkeys(map(_picture_of, others)))


def _picture_of(run: ReportedRun) -> str:
    """A user's file goes by the name that it has in tables."""
    return str(run.keys["dataset"]) if "dataset.path" in run.keys else run.image_name


@cache
def published_cells() -> list[PublishedCell]:
    """The cells of the four papers."""
    return _read_cells(shipped_folder("experiments") / "published.csv", {})


@cache
def own_images() -> dict[tuple[str, str], str]:
    """For the four papers, (paper, image) → the dataset that is this very image. Any other one is a stand-in."""
    rows = read_records(shipped_folder("experiments") / "own_images.csv", ("paper", "image", "dataset"))
    return {(row["paper"], row["image"]): row["dataset"] for _, row in rows}


@cache
def _cells_by_dataset() -> list[PublishedCell]:
    """The four papers' cells whose image we have, by its dataset's name. Two papers mean two pictures by "Barbara"."""
    own = own_images()
    return [cell._replace(image=name) for cell in published_cells() if (name := own.get((cell.paper, cell.image)))]


def _read_cells(path: Path, defaults: Mapping[str, str]) -> list[PublishedCell]:
    """A row without a value is left out, since papers have empty cells too."""
    cells: dict[object, PublishedCell] = {}
    rows = read_records(path, ("image", "method", "metric", "value"))
    marks = {mark for _, row in rows for mark in ".," if mark in row["value"]}
    for line, row in rows:
        fields = {name: row.get(name) or defaults.get(name, "") for name in PublishedCell._fields}
        if (text := row["value"].translate(TYPOGRAPHY).strip()) in ("", "-", "—"):
            continue
        if (number := as_number(text)) is None or not math.isfinite(number):
            raise InputError(f"{path}, line {line}: the value {text!r} is no number. Write it as in 27.31.")
        if len(marks) > 1 and re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
            raise InputError(
                f"{path}, line {line}: {text!r} may have a comma for thousands, as other values have points."
            )
        value = text.translate(str.maketrans(",dD", ".ee"))
        cell = PublishedCell(**fields | {"metric": fields["metric"].lower(), "value": value})
        if cells.setdefault((cell.paper, cell.table, cell.key), cell) is not cell:
            raise InputError(f"{path}, line {line}: an earlier line has the same image, setting, method and metric.")
    if not cells:
        raise InputError(f"{path} holds no values.")
    return list(cells.values())


@cache
def parse_setting(setting: str) -> Setting:
    pairs = (part.partition("=") for part in setting.split(";") if part.strip())
    return frozenset(
        (name.strip().lower(), canonical(value.strip()) if (number := as_number(value)) is None else number)
        for name, _, value in pairs
    )


def matches(cell: PublishedCell, wanted: CellFilter, keys: Mapping[str, Any]) -> bool:
    for column in KEY_COLUMNS:
        options = [fill(template, keys) for template in getattr(wanted, column)]
        if column == "setting":
            found = any(parse_setting(option) <= parse_setting(cell.setting) for option in options)
        else:
            found = getattr(cell, column).lower() in map(str.lower, options)
        if options and not found:
            return False
    return True
