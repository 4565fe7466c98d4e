"""What an experiment file may ask for: values, selections of runs, and `outputs`. See docs/experiments.md."""

# Pydantic copies mutable defaults.

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, ValidationInfo, model_validator

from varexp.errors import InputError, require_choice
from varexp.reports.formula import names_in

_Item = TypeVar("_Item")
_Spec = TypeVar("_Spec", bound="Spec")

Many = Annotated[list[_Item], BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])]
"""A list, for which a single item will do."""
Where = dict[str, Many[Any]]
Spread = bool | Literal["seeds"]
"""What a ± spans: all runs of a cell, nothing, or the seeds, after the runs of each have been averaged."""


class Spec(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True, validate_default=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_fields(cls, given: Any, info: ValidationInfo) -> Any:
        given = {"value": given} if isinstance(given, str) and cls is Value else given
        if not isinstance(given, Mapping):
            return given
        for name in given:
            require_choice("field", name, cls.model_fields)
        if cls is Value and (metric := (info.context or {}).get(str(given.get("value")))):
            unchanged = ("better",) if given.get("divided_by") else ("better", "format")
            return {name: metric.get(name) for name in unchanged} | dict(given)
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
    better: Literal["higher", "lower"] | None = None
    log: bool = False
    limits: tuple[float | None, float | None] = (None, None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "published" in names_in(self.value) and self.published is None:
            raise InputError(f"{self.value!r} needs the field `published`, which says what to look up.")
        if self.minus and self.divided_by:
            raise InputError("Give `minus` or `divided_by`, not both.")
        try:
            if re.search(r"\d{3}", self.format or ""):  # A width or a precision that fills the memory.
                raise ValueError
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


def parse(cls: type[_Spec], given: Any, columns: Mapping[str, Any] | None = None) -> _Spec:
    """`columns` has what the metrics say of themselves, as in `Section.metrics`."""
    try:
        return cls.model_validate(given, context=columns)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(part for part in map(str, first["loc"]) if part.isidentifier() and part != "bool")
        cause = first.get("ctx", {}).get("error", f"{first['msg']}.")
        raise InputError(f"{place}: {cause}" if place else str(cause)) from None


Fraction = Annotated[float, Field(ge=0, le=1)]
Panel = Literal["clean", "noisy", "kernel", "noise_map", "result", "residual", "error", "weight"]
Region = tuple[Fraction, Fraction, Fraction, Fraction]
"""Top, left, height and width, as fractions of an image."""

COLUMN_INCHES, PAGE_INCHES = 3.25, 6.75
_INCHES = {"in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72.27}


class Output(Selection):
    kind: str
    name: str = ""
    title: str = ""
    labels: dict[str, str] = {}
    shows: str = ""
    label: str = ""

    @model_validator(mode="after")
    def _plain_name(self) -> Self:
        if not re.fullmatch(r"[\w.-]*", self.name) or self.name.startswith("published"):
            raise InputError(f"The name {self.name!r} must consist of letters, digits and ._-, and not be 'published'.")
        if not re.fullmatch(r"[\w.:/+-]*", self.label, re.ASCII):
            raise InputError(f"The LaTeX label {self.label!r} must consist of ASCII letters, digits and ._:/+-.")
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
    spread: Spread = True
    highlight: bool | Many[str] = False
    mean: bool | Many[str] = False
    width: Literal["column", "page"] | None = None

    @model_validator(mode="after")
    def _known_keys(self) -> Self:
        for key in self.rivals:
            require_choice("key to highlight along, among rows and columns:", key, self.keys)
        for key in self.averaged:
            require_choice("key to take the mean over, among rows:", key, self.rows)
        if (self.mean and not self.averaged) or (self.highlight and not self.rivals):
            raise InputError("`mean` needs `rows` to average, and `highlight` needs `rows` or `columns` to compare.")
        return self

    @property
    def keys(self) -> list[str]:
        return [*self.rows, *self.columns]

    @property
    def values(self) -> list[Value]:
        return self.value

    @property
    def rivals(self) -> list[str]:
        """Cells that differ in these keys alone compete for the highlight."""
        return (self.columns[-1:] or self.rows[-1:]) if self.highlight is True else self.highlight or []

    @property
    def averaged(self) -> list[str]:
        """The keys that a row of means is taken over."""
        images = [key for key in self.rows if key in ("dataset", "image")]
        return (images or self.rows) if self.mean is True else self.mean or []


class BestSpec(TableSpec):
    """A table whose cells each take the setting with the best first value."""

    settings: Many[str] = Field(min_length=1)
    value: Many[Value] = Field([Value(value="psnr")], min_length=1)


class ComparisonSpec(Output):
    """A table of each row's paired differences from the runs that `against` selects."""

    rows: Many[str] = Field(min_length=1)
    against: Where = Field(min_length=1)
    value: Many[Value] = Field([Value(value="psnr")], min_length=1)
    width: Literal["column", "page"] | None = None

    @model_validator(mode="after")
    def _one_baseline(self) -> Self:
        if any(value.baseline for value in self.value):
            raise InputError("A comparison subtracts the runs of `against`, so leave out `minus` and `divided_by`.")
        return self

    @property
    def keys(self) -> list[str]:
        return self.rows

    @property
    def values(self) -> list[Value]:
        return [value.model_copy(update={"minus": self.against}) for value in self.value]


class FigureSpec(Output):
    width: str | None = None
    font: str | None = None
    font_size: float = Field(0, ge=0, le=72)
    mplstyle: Many[str | dict[str, Any]] = []
    remarks: Literal["figure", "caption"] = "figure"

    @model_validator(mode="after")
    def _printable(self) -> Self:
        if self.inches is not None and not 1 <= self.inches <= 40:
            raise InputError(f"A figure's width must lie between 1in and 40in, and {self.width} does not.")
        return self

    @property
    def inches(self) -> float | None:
        if self.width in (None, "column", "page"):
            return {"column": COLUMN_INCHES, "page": PAGE_INCHES}.get(self.width or "")
        if not (match := re.fullmatch(r"(\d+\.?\d*) *(in|cm|mm|pt)", str(self.width))):
            raise InputError(f"{self.width!r} is no width. Give column, page, or a length in cm, mm, in or pt: 8.5cm.")
        return float(match[1]) * _INCHES[match[2]]


class HeatmapSpec(FigureSpec):
    x: str
    y: str
    value: Value = Value(value="psnr")
    panels: Many[str] = []
    wrap: int = Field(3, ge=1)

    @property
    def keys(self) -> list[str]:
        return [*self.panels, self.x, self.y]

    @property
    def values(self) -> list[Value]:
        return [self.value]


class LinesSpec(FigureSpec):
    """A figure whose panels hold lines."""

    lines: Many[str] = []
    share: Many[Literal["x", "y"]] = []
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
    skip_flat: bool = False

    @property
    def values(self) -> list[Value]:
        return [*self.y, *(x.model_copy(update={"where": self.y[0].where}) for x in self.x)]


class PlotSpec(LinesSpec):
    x: Value
    y: Many[Value] = Field(min_length=1)
    points: Many[str] = []
    style: Literal["lines", "points", "bars"] = "lines"
    spread: Spread = True
    bands: bool = False

    @model_validator(mode="after")
    def _bands_fit(self) -> Self:
        if self.bands and (self.style != "lines" or not self.spread):
            raise InputError("`bands` shows the spread around lines, so it needs `style: lines` and a `spread`.")
        return self

    @property
    def keys(self) -> list[str]:
        return [*self.panels, *self.lines, *(self.points or [self.x.value])]

    @property
    def values(self) -> list[Value]:
        return [*self.y, self.x] if self.points else self.y


class ProfileSpec(LinesSpec):
    row: Fraction = 0.5


class ImagesSpec(FigureSpec):
    rows: Many[str] = []
    columns: Many[str] = []
    show: Many[Panel] = Field(["clean", "noisy", "result"], min_length=1)
    caption: Many[Value] = [Value(value="psnr")]
    zoom: Region = (0, 0, 1, 1)
    inset: Region | bool = False
    wrap: int = Field(6, ge=1)

    @property
    def keys(self) -> list[str]:
        return [*self.rows, *self.columns]

    @property
    def values(self) -> list[Value]:
        return self.caption or super().values


_OUTPUTS: dict[str, type[Output]] = {
    "table": TableSpec,
    "best": BestSpec,
    "comparison": ComparisonSpec,
    "heatmap": HeatmapSpec,
    "curves": CurvesSpec,
    "plot": PlotSpec,
    "images": ImagesSpec,
    "profile": ProfileSpec,
}


def parse_output(given: Any, columns: Mapping[str, Any] | None = None) -> Output:
    if not isinstance(given, Mapping) or "kind" not in given:
        raise InputError(f"An output is a mapping with a `kind`. Choices: {', '.join(_OUTPUTS)}.")
    require_choice("kind of output", given["kind"], _OUTPUTS)
    return parse(_OUTPUTS[given["kind"]], given, columns)
