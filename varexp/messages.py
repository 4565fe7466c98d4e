"""All that varexp tells its user while it works: warnings, the advice in them, notes and progress.

A warning or an error is made of text and `Setting`s. Each front end words the settings as its user would type them.
"""

import logging
import sys
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import timedelta
from html import escape
from typing import Any, Literal, TypeVar

_Item = TypeVar("_Item")
_log = logging.getLogger("varexp")

Interface = Literal["python", "command", "config"]
"""Keywords of `restore`, flags of `varexp restore`, or a sweep's overrides."""

_CONFIG_GROUPS = {
    **dict.fromkeys(("alpha", "alpha1", "alpha0", "fidelity", "bounds", "background", "delta"), "model."),
    **dict.fromkeys(("tol", "max_iter"), "stop."),
    "boundary": "blur.",
    "sigma": "noise.",
}


@dataclass(frozen=True)
class Setting:
    """Advice to set a keyword of `restore`, or a component's field such as "operator.centre", perhaps to a value."""

    name: str
    value: Any = None
    python: str | None = None
    """The words for one interface, where they don't follow from the name. So are `command` and `config`."""
    command: str | None = None
    config: str | None = None

    def worded(self, interface: Interface) -> str:
        if (irregular := getattr(self, interface)) is not None:
            return str(irregular)
        keyword, _, field = self.name.partition(".")
        assignment = "" if self.value is None else f"={self.value}"
        if interface == "config":
            return _CONFIG_GROUPS.get(self.name, "") + self.name + assignment
        if interface == "command":
            argument = f" …:{field}{assignment}" if field else assignment.replace("=", " ", 1)
            return f"--{keyword.replace('_', '-')}{argument}"
        if self.value is None:
            return f"the {keyword}'s {field}" if field else keyword
        value = f'"{self.value}"' if isinstance(self.value, str) else repr(self.value)
        return f'{keyword}={{…, "{field}": {value}}}' if field else f"{keyword}={value}"


class Message(Exception):
    """A warning or an error whose arguments are its parts, in order: text, and the settings that it advises."""

    @property
    def advice(self) -> tuple[Setting, ...]:
        return tuple(part for part in self.args if isinstance(part, Setting))

    def __str__(self) -> str:
        return worded(self, "python")


class InputWarning(Message, UserWarning):
    """The result may not be what its user meant."""


def worded(message: BaseException | str, interface: Interface) -> str:
    """The text of any warning or error, with its advice in the words of an interface."""
    if not isinstance(message, Message):
        return str(message)
    return "".join(part.worded(interface) if isinstance(part, Setting) else str(part) for part in message.args)


def warn(*parts: str | Setting) -> None:
    """Warn at the user's own line, however deep inside varexp the cause was found."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("varexp.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(InputWarning(*parts), stacklevel=level)


@contextmanager
def showing_warnings(show: Callable[[str], object], interface: Interface, *, always: bool = False) -> Iterator[None]:
    """Hand the text of each distinct `UserWarning` of the block to `show`. Other warnings are shown as usual.

    The program's own filters hold, unless `always` is set.
    """
    seen: set[str] = set()
    with warnings.catch_warnings(action="always" if always else None, category=UserWarning):
        usual = warnings.showwarning

        def show_once(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            if not issubclass(category, UserWarning):
                usual(message, category, *place, **more)
            elif (text := worded(message, interface)) not in seen:
                seen.add(text)
                show(text)

        warnings.showwarning = show_once
        yield


@contextmanager
def warning_once(filename: str, line: int) -> Iterator[None]:
    """Show each distinct `UserWarning` of a sweep once, as coming from the given line."""
    usual = warnings.showwarning
    with showing_warnings(lambda text: usual(InputWarning(text), InputWarning, filename, line), "config"):
        yield


class _Printer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # A notebook paints stderr red. Elsewhere the stream is looked up each time, since a progress bar replaces it.
        stream = sys.stdout if _in_notebook() and record.levelno < logging.WARNING else sys.stderr
        print(record.getMessage(), file=stream, flush=True)


@contextmanager
def printing_messages(*, always: bool = False) -> Iterator[None]:
    """Print what is logged to "varexp". A program that has set up logging gets it there, unless `always` is set."""
    if _log.hasHandlers() and not always:
        yield
        return
    before = _log.handlers, _log.propagate, _log.level
    _log.handlers, _log.propagate = [_Printer()], False
    _log.setLevel(_log.level or logging.INFO)
    try:
        yield
    finally:
        _log.handlers, _log.propagate = before[:2]
        _log.setLevel(before[2])


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _in_notebook() -> bool:
    """Whether this is a Jupyter kernel. IPython on a terminal has no `kernel`."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


_SECONDS_BETWEEN_DRAWINGS = 0.2
_SECONDS_BETWEEN_LINES = 10
_Draw = Callable[[float, str], object]


class Meter:
    """Progress towards `total`: a bar on a terminal or in a notebook, and elsewhere a line now and then.

    It shows nothing outside `showing`, and has no thread, which would disturb timed runs. `what` names the things that
    are counted. Without it, the count is a percentage.
    """

    def __init__(self, total: float, what: str = "runs") -> None:
        self._total, self._what, self._done = total, what, 0.0
        self._shown = time.monotonic()
        self._first: tuple[float, float] | None = None
        """The first count and its time. The pace is measured from there on, since compilation comes before it."""
        self._draw: _Draw | None = None
        self._pause = _SECONDS_BETWEEN_DRAWINGS

    @contextmanager
    def showing(self) -> Iterator[None]:
        from rich.console import Console

        console = Console(stderr=True)
        display = self._in_cell() if _in_notebook() else self._bar(console) if console.is_terminal else self._lines()
        try:
            with display as self._draw:
                yield
        finally:
            self._draw = None

    def advance(self, count: float = 1) -> None:
        self.reach(self._done + count)

    def reach(self, done: float) -> None:
        self._done, now = done, time.monotonic()
        if self._first is None and done:
            self._first = done, now
        if self._draw is None or self._first is None or not self._total or now - self._shown < self._pause:
            return
        self._shown, text = now, self._count(done)
        if self._first[0] < done < self._total:
            pace = (now - self._first[1]) / (done - self._first[0])
            text += f", about {timedelta(seconds=round(pace * (self._total - done)))} remaining"
        self._draw(done, text)

    def _count(self, done: float) -> str:
        return f"{done:.0f} of {self._total:.0f} {self._what}" if self._what else f"{done / self._total:.0%} done"

    @contextmanager
    def _lines(self) -> Iterator[_Draw]:
        self._pause = _SECONDS_BETWEEN_LINES
        with printing_messages():
            yield lambda _, text: _log.info("%s.", text)

    @contextmanager
    def _bar(self, console: Any) -> Iterator[_Draw]:
        """It appears when it is first drawn, and vanishes at the end."""
        from rich.progress import BarColumn, Progress, TextColumn

        columns = BarColumn(), TextColumn("{task.description}", markup=False)
        # Where both streams are one terminal, only the bar's console can print without breaking it.
        bar = Progress(
            *columns, console=console, auto_refresh=False, transient=True, redirect_stdout=sys.stdout.isatty()
        )
        task = bar.add_task("", total=self._total)

        def draw(done: float, text: str) -> None:
            bar.update(task, completed=done, description=text)
            bar.refresh() if bar.live.is_started else bar.start()

        try:
            yield draw
        finally:
            if bar.live.is_started:
                bar.stop()

    @contextmanager
    def _in_cell(self) -> Iterator[_Draw]:
        """HTML's own element, which every notebook draws without a widget package. It stays, with its final count."""
        from IPython.display import display

        def content(done: float, text: str) -> dict[str, str]:
            bar = f'<progress value="{done:g}" max="{self._total:g}"></progress>'
            return {"text/plain": text, "text/html": f"{bar} {escape(text)}"}

        if not self._total:
            yield lambda *_: None
            return
        handle = display(content(0, self._count(0)), raw=True, display_id=True)
        yield lambda done, text: handle.update(content(done, text), raw=True)
        handle.update(content(self._total, self._count(self._total)), raw=True)


Listener = Callable[[float], object]
"""Is called with the share of the work that is done, which never falls."""


@dataclass
class _Share:
    listener: Listener
    start: float = 0.0
    size: float = 1.0
    """The part of the whole that the running item stands for, from `start` on."""
    done: float = 0.0

    def reach(self, done: float) -> None:
        if done > self.done:
            self.done = min(done, 1.0)
            self.listener(self.done)


_share: ContextVar[_Share | None] = ContextVar("progress", default=None)


def tracked(items: Collection[_Item]) -> Iterator[_Item]:
    """The items, each of which counts as an equal part of the work. That costs nothing outside `reporting`.

    A tracked loop inside another divides the share of the outer loop's current item.
    """
    if (share := _share.get()) is None:
        yield from items
        return
    start, size = share.start, share.size
    try:
        for index, item in enumerate(items):
            share.start, share.size = start + size * index / len(items), size / len(items)
            yield item
            share.reach(start + size * (index + 1) / len(items))
    finally:
        share.start, share.size = start, size


@contextmanager
def reporting(progress: bool | Listener | None) -> Iterator[None]:
    """Report the tracked loops in the block to a function, or with True to a bar. False and None change nothing."""
    if progress is None or progress is False:
        yield
    elif progress is True:
        with (meter := Meter(1, "")).showing(), reporting(meter.reach):
            yield
    else:
        token = _share.set(share := _Share(progress))
        try:
            yield
            share.reach(1.0)
        finally:
            _share.reset(token)
