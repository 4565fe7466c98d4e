"""An experiment's axes, the points that they span, and the points that it leaves out."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from hydra.core.override_parser.types import Glob

from varexp.errors import InputError, unknown
from varexp.runs.config.overrides import Override, Progression, normal_key, parse_override, parse_value
from varexp.runs.config.values import Assignment, as_label
from varexp.runs.config.yaml_files import fold_keys
from varexp.runs.planning.experiment import Experiment


class Point(NamedTuple):
    """The settings of one run, and its place on the axes."""

    settings: tuple[Assignment, ...] = ()
    labels: tuple[Assignment, ...] = ()
    """(axis, label) for a labelled axis, and (key, None) for a swept key, whose label is its resolved value."""


@dataclass(frozen=True)
class _SweptAxis:
    count: int
    points: Callable[[], Iterator[Point]]


class Sweep:
    """A union of products of axes. Its size is known before any point is made."""

    def __init__(self, experiment: Experiment, quick: bool, options: Callable[[str], list[str]]) -> None:
        self._options = options
        self.decimal_suspects: dict[str, str] = {}
        changes = fold_keys(experiment.quick, "quick") if quick else {}
        changes.pop("tune", None)
        last = self._overrides(changes.pop("base", ()))
        products = _as_products(changes.pop("sweep", experiment.sweep))
        for key, values in changes.items():
            if any(key in product for product in products):
                products = _narrowed(products, key, values)
            else:
                last.append(self._axis(key, values, labelled=False))
        first = self._overrides(experiment.base)
        self._whole = _union(
            [_product([*first, *(self._axis(*axis) for axis in product.items()), *last]) for product in products]
        )
        self.count = self._whole.count

    def __iter__(self) -> Iterator[Point]:
        return self._whole.points()

    def _axis(self, key: str, values: Any, labelled: bool = True) -> _SweptAxis:
        if isinstance(values, Mapping) and labelled:
            return _union([_product([_label(key, label), *self._overrides(each)]) for label, each in values.items()])
        if "," in key:
            return self._paired([normal_key(part) for part in key.split(",")], values)
        if isinstance(values, str):
            override = parse_value(key, values)
        else:
            override = Override(key, values if isinstance(values, list) else [values])
        axis = self._swept(override, labelled)
        return axis if labelled or axis.count == 1 else self._swept(override, True)

    def _overrides(self, overrides: Any) -> list[_SweptAxis]:
        """One axis for each override. Most have a single point."""
        axes = []
        for each in overrides if isinstance(overrides, list | tuple) else [overrides]:
            if isinstance(each, Mapping):
                parsed = [Override(normal_key(key), [value]) for key, value in each.items()]
            else:
                parsed = [] if each is None else [parse_override(str(each))]
            axes += [self._swept(override, override.swept) for override in parsed]
        return axes

    def _swept(self, override: Override, labelled: bool) -> _SweptAxis:
        key, values = override.key, self._values(override)
        if override.as_decimal:
            self.decimal_suspects[key] = override.as_decimal
        labels = ((key, None),) if labelled else ()
        return _SweptAxis(_count(values), lambda: (Point(((key, value),), labels) for value in values))

    def _values(self, override: Override) -> list[Any] | Progression:
        values = override.values
        values = values.filter(self._options(override.key)) if isinstance(values, Glob) else values
        if not values:
            raise InputError(f"The sweep over {override.key} has no values.")
        return values

    def _paired(self, keys: list[str], rows: Any) -> _SweptAxis:
        """`rows` holds a list of values for each point, or, from --zip, a sweep as text for each key."""
        labels = tuple((key, None) for key in keys)
        if isinstance(rows, list) and len(rows) == len(keys) and all(isinstance(row, str) for row in rows):
            columns: list[Any] = [self._values(parse_value(*pair)) for pair in zip(keys, rows, strict=True)]
        elif rows and isinstance(rows, list) and all(isinstance(row, list) and len(row) == len(keys) for row in rows):
            columns = list(map(list, zip(*rows, strict=True)))
        else:
            raise InputError(f"The paired axis {', '.join(keys)} needs a list of rows with {len(keys)} values each.")
        if len(counts := [_count(column) for column in columns]) != counts.count(counts[0]):
            raise InputError(f"The paired keys {', '.join(keys)} need equally many values, not {counts}.")
        return _SweptAxis(
            counts[0], lambda: (Point(tuple(zip(keys, row, strict=True)), labels) for row in zip(*columns, strict=True))
        )


def _count(values: list[Any] | Progression) -> int:
    return values.count if isinstance(values, Progression) else len(values)


def _label(axis: str, label: Any) -> _SweptAxis:
    return _SweptAxis(1, lambda: iter([Point(labels=((axis, "null" if label is None else label),))]))


def _union(axes: Sequence[_SweptAxis]) -> _SweptAxis:
    return _SweptAxis(sum(axis.count for axis in axes), lambda: (point for axis in axes for point in axis.points()))


def _product(axes: Sequence[_SweptAxis]) -> _SweptAxis:
    def points() -> Iterator[Point]:
        for parts in itertools.product(*(axis.points() for axis in axes)):
            yield Point(sum((part.settings for part in parts), ()), sum((part.labels for part in parts), ()))

    return _SweptAxis(math.prod(axis.count for axis in axes), points)


def _as_products(sweep: Any) -> list[dict[str, Any]]:
    products = sweep if isinstance(sweep, list) else [sweep]
    if not all(isinstance(product, dict) for product in products):
        raise InputError("sweep must be a mapping of axes, as in 'seed: [0, 1]', or a list of such mappings.")
    return [fold_keys(product, "sweep") for product in products]


def _narrowed(products: list[dict[str, Any]], axis: str, values: Any) -> list[dict[str, Any]]:
    """`products` with other `values` on one axis. For a labelled axis, a list names the labels to keep."""
    kept = values if isinstance(values, list) else [values]
    labelled = [] if isinstance(values, dict) else [each[axis] for each in products if isinstance(each.get(axis), dict)]
    if labelled and len(labelled) == sum(axis in product for product in products):
        for label in kept:
            if not any(label in list(labels) for labels in labelled):
                raise unknown(f"label of {axis} under quick:", label, {str(each) for one in labelled for each in one})

    def narrow(old: Any) -> Any:
        return {label: old[label] for label in old if label in kept} if labelled and isinstance(old, dict) else values

    return [product | {axis: narrow(product[axis])} if axis in product else product for product in products]


class Exclusions:
    """Entries of `exclude`: mappings, or overrides separated by spaces."""

    def __init__(self, entries: Sequence[Any]) -> None:
        self._entries = [self._parsed(entry) for entry in entries]
        self._seen: set[str] = set()

    def match(self, labels: Mapping[str, Any], config: Mapping[str, Any]) -> bool:
        if not self._entries:
            return False
        values = {**config, **labels}
        self._seen.update(values)
        return any(
            all(key in values and _comparable(values[key]) in wanted for key, wanted in entry.items())
            for entry in self._entries
        )

    def require_known_keys(self) -> None:
        for key in (key for entry in self._entries for key in entry if key not in self._seen):
            raise unknown("key under exclude:", key, self._seen)

    @staticmethod
    def _parsed(entry: Any) -> dict[str, list[Any]]:
        if isinstance(entry, str):
            overrides = map(parse_override, entry.split())
            entry = {each.key: list(each.values) for each in overrides if isinstance(each.values, Iterable)}
        if not isinstance(entry, dict) or not entry:
            raise InputError(f"An entry of exclude must be a mapping such as {{model: tv}}, not {entry!r}.")
        listed = {key: values if isinstance(values, list) else [values] for key, values in entry.items()}
        return {key: list(map(_comparable, values)) for key, values in fold_keys(listed, "exclude").items()}


def _comparable(value: Any) -> Any:
    if not isinstance(label := as_label(value), str):
        return label
    return {"yes": True, "on": True, "no": False, "off": False}.get(label.lower(), label.lower())
