"""Hydra's override grammar, with `logrange`, literal paths, and ranges that are counted, not built."""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser, create_functions
from hydra.core.override_parser.types import ChoiceSweep, Glob, IntervalSweep, QuotedString, RangeSweep
from hydra.errors import HydraException

from varexp.errors import InputError
from varexp.imaging.files.paths import locate
from varexp.runs.config.values import is_path_key, names_file

_MAX_NESTING = 32
_MAX_LOG_VALUES = 100_000


@dataclass(frozen=True)
class Progression:
    """`count` numbers from `start`, a `step` apart."""

    start: float
    step: float
    count: int

    def __iter__(self) -> Iterator[float]:
        for index in range(self.count):
            value = self.start + index * self.step
            yield value if isinstance(value, int) else _rounded(value)


@dataclass(frozen=True)
class Interval:
    """The range in which `varexp tune` searches a value."""

    low: float
    high: float
    log: bool = False
    integer: bool = False


@dataclass(frozen=True)
class Override:
    key: str
    values: list[Any] | Progression | Glob
    swept: bool = False
    as_decimal: str | None = None
    """What the sweep would be if its comma were a decimal one: `0,5` is suspect for a real number, not for a seed."""


def parse_override(text: str) -> Override:
    key, equals, value = text.partition("=")
    if key.startswith("~"):
        raise InputError(f"{text!r}: a key can't be deleted. Set it to null, or choose the option 'none'.")
    if not equals or not key.strip(" +"):
        raise InputError(f"{text!r} is not an override, which has the form key=value, as in model=tv.")
    return parse_value(normal_key(key), value.strip())


def normal_key(key: object) -> str:
    """A `+` adds nothing: every key exists already, or is a typo."""
    return str(key).strip().lstrip("+").lower().replace("/", ".")


def parse_value(key: str, text: str) -> Override:
    if (is_path_key(key) or key == "dataset") and (paths := _literal_paths(key, text)):
        return Override(key, list(paths), swept=len(paths) > 1)
    if names_file(key, text) and os.path.isfile(locate(text)[0]):
        return Override(key, [text])
    if re.fullmatch(r"[-+\d,.e ]*", text) and (comma := re.search(r"(?<![\d.])-?\d+,0\d+(?![\d.])", text)):
        raise decimal_comma(key, comma[0])
    if sum(map(text.count, "[{(")) - sum(map(text.rstrip("]})").count, "]})")) > _MAX_NESTING:
        raise InputError(f"The value of {key} is nested more than {_MAX_NESTING} levels deep.")
    try:
        parsed = _parser().parse_override(f"key={text}").value()
    except (HydraException, RecursionError) as error:
        if "evaluating" in str(error) or "Unknown function" in str(error):
            raise InputError(f"{key}={text}: {str(error).splitlines()[0]}.") from None
        raise InputError(
            f"Can't read the value in {key}={text}. Close every bracket, and put text with special signs in quotes."
        ) from None
    if isinstance(parsed, ChoiceSweep):
        suspect = text if re.fullmatch(r"-?0,\d+", text) else None
        return Override(key, _plain(parsed.list), swept=True, as_decimal=suspect)
    if isinstance(parsed, RangeSweep):
        return Override(key, _progression(key, parsed), swept=True)
    if isinstance(parsed, IntervalSweep):
        return Override(key, [_interval(key, parsed)])
    return Override(key, parsed, swept=True) if isinstance(parsed, Glob) else Override(key, [parsed])


def decimal_comma(key: str, text: str) -> InputError:
    return InputError(
        f"{key}={text} looks like a decimal comma. Write {key}={text.replace(',', '.')}; a comma makes a sweep."
    )


def _literal_paths(key: str, text: str) -> list[str]:
    """The paths that `text` spells, or nothing if it is for Hydra to read."""

    def exists(path: str) -> bool:
        return bool(path) and os.path.exists(locate(path)[0])

    if exists(text):
        return [text]
    if all(map(exists, parts := text.split(","))):
        return parts
    if not text or text[0] in "'\"":
        return []
    if key == "dataset":
        return [text] if re.search(r"[/\\]", text) and re.search(r"[^\w./,'\"-]", text, re.ASCII) else []
    if text.lower() == "null" or "${" in text or text.startswith("choice("):
        return []
    return parts if all(os.path.splitext(part)[1] for part in parts) else [text]


def _progression(key: str, sweep: RangeSweep) -> Progression:
    start, stop, step = sweep.start or 0, sweep.stop or 0, sweep.step
    if step == 0 or not 0 < (stop - start) / step < math.inf:
        raise InputError(f"{key}: range({start},{stop},{step}) is empty or endless.")
    return Progression(start, step, math.ceil((stop - start) / step - 1e-9))


def _interval(key: str, sweep: IntervalSweep) -> Interval:
    low, high, log = sweep.start or 0, sweep.end or 0, "log" in sweep.tags
    if not (0 if log else -math.inf) < low < high < math.inf:
        raise InputError(f"{key}: interval(low,high) needs finite ends with {'0 < ' * log}low < high.")
    return Interval(low, high, log, integer=isinstance(sweep.start, int))


def _logrange(first: Any, last: Any, count: int) -> ChoiceSweep:
    """A list of values and not a range, so that Hydra's `int`, `float` and `sort` act on each of them."""
    first, last = float(first), float(last)
    if not (0 < first < math.inf and 0 < last < math.inf and 2 <= count <= _MAX_LOG_VALUES):
        raise ValueError(f"logrange(first,last,count) needs two positive ends and a count of 2 to {_MAX_LOG_VALUES:,}")
    low, step = math.log10(first), (math.log10(last) - math.log10(first)) / (count - 1)
    return ChoiceSweep(list=[_rounded(10 ** (low + index * step)) for index in range(count)])


def _rounded(value: float) -> float:
    """Twelve digits make 0.05 + 2 · 0.05 the same run as 0.15."""
    return float(f"{value:.12g}")


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value


@cache
def _parser() -> OverridesParser:
    functions = create_functions()
    functions.register("logrange", _logrange)
    return OverridesParser(functions)
