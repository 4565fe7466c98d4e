"""The schema of an experiment's `published` and `claims`, with the tolerances. docs/verdicts.md has each field."""

# Pydantic copies mutable defaults.
# ruff: noqa: RUF012

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from varexp.errors import InputError
from varexp.reports.schema import CellFilter, Many, Selection, Value


@dataclass(frozen=True)
class Tolerance:
    size: float
    relative: bool = False
    """Whether `size` is a share of the published value."""

    def at(self, published: float) -> float:
        return self.size * abs(published) if self.relative else self.size

    def admits(self, measured: float, published: float) -> bool:
        difference = abs(measured - published)
        return difference <= self.at(published) or math.isclose(difference, self.at(published))

    def __str__(self) -> str:
        return f"{100 * self.size:g}%" if self.relative else f"{self.size:g}"


_DEFAULTS = {
    "psnr": Tolerance(0.3),
    "noisy_psnr": Tolerance(0.3),
    "ssim": Tolerance(0.02),
    "mae": Tolerance(0.1, relative=True),
    "relative_error": Tolerance(0.035, relative=True),
    "iterations": Tolerance(0.25, relative=True),
    "outer_iterations": Tolerance(0.25, relative=True),
    "lambda": Tolerance(0.25, relative=True),
}


def parse_tolerance(given: object) -> Tolerance:
    text = str(given).strip()
    try:
        size = float(text.removesuffix("%"))
    except ValueError:
        size = math.nan
    if not 0 <= size < math.inf:
        raise InputError(f"{text!r} is no tolerance. Give a distance such as 0.1, or a share such as 5%.")
    return Tolerance(size / 100, relative=True) if text.endswith("%") else Tolerance(size)


def tolerance_of(metric: str, given: Mapping[str, Tolerance]) -> Tolerance:
    if tolerance := given.get(metric) or _DEFAULTS.get(metric):
        return tolerance
    raise InputError(f"The metric {metric!r} has no default tolerance. Add `tolerances: {{{metric}: 5%}}`, say.")


def _by_metric(given: Any) -> Any:
    """A list of names stands for the mapping of each to itself. The names of metrics have no letter case."""
    if isinstance(given, str | list):
        return {str(name).lower(): name for name in ([given] if isinstance(given, str) else given)}
    return {str(name).lower(): value for name, value in given.items()} if isinstance(given, dict) else given


class Note(CellFilter):
    verdict: Many[Literal["reproduced", "differs", "stand-in", "timing", "missing"]] = []
    text: str
    becomes: Literal["reconstruction", "not counted", "stand-in"] | None = None
    explains: bool = True
    """Whether the text gives the cause of a difference, and is more than a remark."""


class DifferencesSpec(CellFilter):
    baseline: str


class PublishedSpec(Selection):
    table: str | None = None
    image: str = "{dataset}"
    setting: str = ""
    method: str = "{model}"
    rename: dict[str, str] = {}
    metrics: Annotated[dict[str, Value], BeforeValidator(_by_metric)]
    tolerances: Annotated[
        dict[str, Annotated[Tolerance, PlainValidator(parse_tolerance)]], BeforeValidator(_by_metric)
    ] = {}
    spread: bool = False
    differences: DifferencesSpec | None = None
    relative_to: str | None = None
    notes: list[Note] = []


class ClaimSpec(Selection):
    text: str
    quote: str = ""
    place: str = ""
    value: Value
    also: Many[Value] = []
    by: Many[str] = []
    across: Many[str] = []
    reduce: Literal["mean", "median", "min", "max"] = "mean"
    share: float | None = Field(None, gt=0, le=1)
    at_least: float | None = None
    at_most: float | None = None
    otherwise: Literal["fails", "not reproduced", "not comparable"] | None = None
    comparable: bool = True
    reason: str = ""
    evidence: Many[Value] = []

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise InputError("A claim needs `at_least`, `at_most` or both.")
        if self.share and "reduce" in self.model_fields_set:
            raise InputError("`share` counts the cases, and `reduce` makes one figure of them. Give only one.")
        if self.otherwise and not self.comparable:
            raise InputError("With `comparable: false` the verdict is settled, so leave out `otherwise`.")
        if not self.reason.strip() and (self.otherwise == "fails" or not self.comparable):
            raise InputError("`otherwise: fails` and `comparable: false` need a `reason` that says why.")
        return self

    @property
    def is_guarded(self) -> bool:
        """Whether it asks for more verdicts than `holds` and `fails`."""
        return self.otherwise is not None or not self.comparable

    @property
    def is_comparable(self) -> bool:
        """If disagreeing runs wouldn't count, as with `otherwise: not comparable`, agreeing ones don't either."""
        return self.comparable and self.otherwise != "not comparable"
