"""Which pages of a file are restored together, and how they make one array."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from varexp.errors import InputError
from varexp.imaging.files.page import Page, Request, StackLayout
from varexp.result import Array

_EQUAL_STEPS = (1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Stack:
    """Pages that form one image or one volume. Most often it is a single page."""

    numbers: tuple[int, ...]
    """The pages' places in the file."""
    order: tuple[int, ...]
    """The transposition that takes the piled-up pages to (channels, *axes), or to (*axes) without channels."""
    has_channels: bool = False
    spacing: tuple[float, ...] | None = None
    """Set for a volume, and for nothing else."""
    knows_spacing: bool = False
    pile: tuple[int, ...] = (-1,)
    """The axes along which several pages are piled up."""

    def gather(self, planes: Sequence[Array]) -> Array:
        """One array, from one plane for each of the stack's pages."""
        pile = planes[0] if len(planes) == 1 else np.stack(planes).reshape(*self.pile, *planes[0].shape)
        return pile.transpose(self.order)

    def scatter(self, array: Array) -> list[Array]:
        """The inverse of `gather`, as views."""
        pile = array.transpose(np.argsort(self.order))
        return [pile] if len(self.numbers) == 1 else [pile[index] for index in np.ndindex(pile.shape[: len(self.pile)])]

    def samples(self, pages: Sequence[Page]) -> Array:
        return self.gather([pages[number].samples for number in self.numbers])


def stacks_of(pages: Sequence[Page], request: Request) -> list[Stack]:
    """The images and volumes in a file. Pages stay apart unless the format or the request says otherwise."""
    stacks: list[Stack] = []
    for _, group in groupby(range(len(pages)), lambda number: kind_of(pages[number])):
        numbers = tuple(group)
        stacks += _split(numbers, pages[numbers[0]], request)
    return stacks


def as_volumes(pages: Sequence[Page], spacing: tuple[float, ...] | None) -> list[Page]:
    """The pages as another format should describe them once they were taken for slices, perhaps with a new spacing."""
    layout = pages[0].layout
    if layout is None or math.prod(layout.shape) != len(pages) or not layout.shape:
        layout = StackLayout((len(pages),), "Z")
    depth = _depth_axis(layout)
    steps = spacing[:: -1 if layout.transposed else 1] if spacing else layout.steps
    layout = replace(layout, axes=f"{layout.axes[:depth]}Z{layout.axes[depth + 1 :]}", steps=steps)
    return [replace(page, layout=layout) for page in pages] if len(set(map(kind_of, pages))) == 1 else list(pages)


def require_volume(stacks: Sequence[Stack], request: Request) -> None:
    if request.volume and not any(stack.spacing for stack in stacks):
        raise InputError("It is no volume: that takes several slices of one shape and type.")


def kind_of(page: Page) -> tuple[object, ...]:
    # Pages that were saved one by one each describe themselves alone.
    layout = page.layout if page.layout and math.prod(page.layout.shape) > 1 else None
    return layout, page.samples.shape, page.samples.dtype, page.maximum


def _split(numbers: tuple[int, ...], first: Page, request: Request) -> Iterator[Stack]:
    layout, shape = first.layout, first.samples.shape
    if layout is None or not layout.shape or math.prod(layout.shape) != len(numbers):
        layout = StackLayout((len(numbers),), "Q")
    colour = len(shape) == 3
    if not colour and not layout.is_volume:
        if stack := _with_channels(numbers, layout, shape, request):
            yield stack
            return
        # tifffile saves an array of shape (H, W, 2) as H narrow pages.
        stated = first.layout.shape if first.layout and set(first.layout.axes) == {"Q"} else ()
        if len(stated) > bool(request.volume) and shape[1] <= 8 < min(shape[0], stated[-1]):
            raise request.ambiguous(stated + shape)
    if not (layout.is_volume if request.volume is None else request.volume):
        rows = np.reshape(numbers, (-1, 1))
    elif len(numbers) == 1 and colour and request.volume and first.extras.get("slices_in_samples"):
        yield _volume(numbers, (2, 0, 1), first.layout or layout, colour=False)
        return
    else:
        axis = _depth_axis(layout)
        rows = np.moveaxis(np.reshape(numbers, layout.shape), axis, -1).reshape(-1, layout.shape[axis])
    for row in rows.tolist():
        if len(row) == 1:
            yield Stack(tuple(row), (2, 0, 1) if colour else (1, 0) if layout.transposed else (0, 1), colour)
        else:
            yield _volume(tuple(row), (3, 0, 1, 2) if colour else (0, 1, 2), layout, colour)


def _with_channels(
    numbers: tuple[int, ...], layout: StackLayout, shape: tuple[int, ...], request: Request
) -> Stack | None:
    """Grey pages as one array, if `channel_axis` names its shortest axis. Else it is meant for other files."""
    pile = tuple(length for length in layout.shape if length > 1)
    whole, axis = pile + shape, request.channel_axis
    if axis is None or len(pile) != 1 + bool(request.volume) or not -len(whole) <= axis < len(whole):
        return None
    if whole[axis] > min(whole):
        return None
    order = (axis % len(whole), *np.delete(range(len(whole)), axis).tolist())
    stack = _volume(numbers, order, layout, colour=True) if request.volume else Stack(numbers, order, True)
    return replace(stack, pile=pile)


def _depth_axis(layout: StackLayout) -> int:
    """The axis called Z, or else the only one, since many writers name a plain stack's axis at random."""
    if "Z" in layout.axes:
        return layout.axes.index("Z")
    long = [axis for axis, length in enumerate(layout.shape) if length > 1]
    unnamed = [axis for axis in long if layout.axes[axis] not in "CT"]
    if len(long) > 1 and len(unnamed) != 1:
        raise InputError(
            f"Its pages form a stack of {'×'.join(map(str, layout.shape))}, and neither axis is called Z. "
            "Save it with the names of its axes, as in tifffile's metadata={'axes': 'ZCYX'}."
        )
    return (unnamed or long or [0])[0]


def _volume(numbers: tuple[int, ...], order: tuple[int, ...], layout: StackLayout, colour: bool) -> Stack:
    stated = layout.spacing
    direction = slice(None, None, -1 if layout.transposed else 1)
    return Stack(numbers, order[direction], colour, (stated or _EQUAL_STEPS)[direction], stated is not None)
