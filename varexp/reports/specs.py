"""The schema of an experiment's `outputs`, `published` and `claims`. docs/experiments.md explains each field."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from varexp.errors import InputError, require_choice
from varexp.reports.formula import names_in

_Item = TypeVar("_Item")
_Spec = TypeVar("_Spec", bound="Spec")

Many = Annotated[list[_Item], BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])]
"""A list, for which a single item will do."""
Where = dict[str, Many[Any]]
Fraction = Annotated[float, Field(ge=0, le=1)]
Panel = Literal["clean", "noisy", "kernel", "noise_map", "result", "residual", "error", "weight"]


class Spec(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True, validate_default=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_fields(cls, given: Any) -> Any:
        if isinstance(given, str) and cls is Value:
            return {"value": given}
        for name in given if isinstance(given, Mapping) else ():
            require_choice("field", name, cls.model_fields)
        return given


class CellFilter(Spec):
    """Selects published cells. An empty field matches all."""

    paper: Many[str] = []
    table: Many[str] = []
    image: Many[str] = []
    setting: Many[str] = []
    method: Many[str] = []
    metric: Many[str] = []


class Value(Spec):
    value: str
    label: str | None = None
    format: str | None = None
    where: Where = {}
    minus: Where = {}
    divided_by: Where = {}
    published: CellFilter | None = None
    log: bool = False
    limits: tuple[float | None, float | None] = (None, None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "published" in names_in(self.value) and self.published is None:
            raise InputError(f"{self.value!r} needs the field `published`, which says what to look up.")
        if self.minus and self.divided_by:
            raise InputError("Give `minus` or `divided_by`, not both.")
        try:
            format(1.0, self.format or "")
        except ValueError:
            raise InputError(f"{self.format!r} is no number format. Examples: .2f, .1e, .0%.") from None
        return self

    @property
    def baseline(self) -> Where:
        return self.minus or self.divided_by


class Selection(Spec):
    where: Where = {}
    over: Many[str] = []
    note: str = ""


class Output(Selection):
    kind: str
    name: str = ""
    title: str = ""
    labels: dict[str, str] = {}
    shows: str = ""

    @model_validator(mode="after")
    def _plain_name(self) -> Self:
        if not re.fullmatch(r"[\w.-]*", self.name) or self.name.startswith("published"):
            raise InputError(f"The name {self.name!r} must consist of letters, digits and ._-, and not be 'published'.")
        return self

    @property
    def keys(self) -> list[str]:
        """The keys that tell its cells, points or panels apart."""
        return []

    @property
    def values(self) -> list[Value]:
        """What it shows of each run."""
        return [Value(value="status")]


class TableSpec(Output):
    rows: Many[str] = []
    columns: Many[str] = []
    value: Many[Value] = Field(min_length=1)
    spread: bool = True

    @property
    def keys(self) -> list[str]:
        return [*self.rows, *self.columns]

    @property
    def values(self) -> list[Value]:
        return self.value


class LinesSpec(Output):
    """A figure whose panels hold lines."""

    lines: Many[str] = []
    panels: Many[str] = []
    wrap: int = Field(3, ge=1)

    @property
    def keys(self) -> list[str]:
        return [*self.panels, *self.lines]


class CurvesSpec(LinesSpec):
    source: Literal["history", "search"] = "history"
    x: Many[Value] = Field(min_length=1)
    y: Many[Value] = Field(min_length=1)
    mark: Literal["max", "min"] | None = None

    @property
    def values(self) -> list[Value]:
        return [*self.y, *(x.model_copy(update={"where": self.y[0].where}) for x in self.x)]


class PlotSpec(LinesSpec):
    x: Value
    y: Many[Value] = Field(min_length=1)
    points: Many[str] = []
    style: Literal["lines", "points", "bars"] = "lines"

    @property
    def keys(self) -> list[str]:
        return [*self.panels, *self.lines, *(self.points or [self.x.value])]

    @property
    def values(self) -> list[Value]:
        return [*self.y, self.x] if self.points else self.y


class ProfileSpec(LinesSpec):
    row: Fraction = 0.5


class ImagesSpec(Output):
    rows: Many[str] = []
    columns: Many[str] = []
    show: Many[Panel] = Field(["clean", "noisy", "result"], min_length=1)
    caption: Many[Value] = [Value(value="psnr")]
    zoom: tuple[Fraction, Fraction, Fraction, Fraction] = (0, 0, 1, 1)
    wrap: int = Field(6, ge=1)

    @property
    def keys(self) -> list[str]:
        return [*self.rows, *self.columns]

    @property
    def values(self) -> list[Value]:
        return self.caption or super().values


class Note(CellFilter):
    verdict: Many[Literal["reproduced", "differs", "stand-in", "timing", "missing"]] = []
    text: str


class PublishedSpec(Selection):
    table: str | None = None
    image: str = "{dataset}"
    setting: str
    method: str
    rename: dict[str, str] = {}
    metrics: Annotated[
        dict[str, Value],
        BeforeValidator(lambda given: {name: name for name in given} if isinstance(given, list) else given),
    ]
    relative_to: str | None = None
    notes: list[Note] = []


class ClaimSpec(Selection):
    text: str
    value: Value
    by: Many[str] = []
    across: Many[str] = []
    reduce: Literal["mean", "median", "min", "max"] = "mean"
    at_least: float | None = None
    at_most: float | None = None

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise InputError("A claim needs `at_least`, `at_most` or both.")
        return self


_OUTPUTS: dict[str, type[Output]] = {
    "table": TableSpec,
    "curves": CurvesSpec,
    "plot": PlotSpec,
    "images": ImagesSpec,
    "profile": ProfileSpec,
}


def parse(cls: type[_Spec], given: Any) -> _Spec:
    try:
        return cls.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(part for part in first["loc"] if isinstance(part, str))
        cause = first.get("ctx", {}).get("error", f"{first['msg']}.")
        raise InputError(f"{place}: {cause}" if place else str(cause)) from None


def parse_output(given: Any) -> Output:
    if not isinstance(given, Mapping) or "kind" not in given:
        raise InputError(f"An output is a mapping with a `kind`. Choices: {', '.join(_OUTPUTS)}.")
    require_choice("kind of output", given["kind"], _OUTPUTS)
    return parse(_OUTPUTS[given["kind"]], given)
