"""From whatever array a user holds to the one layout that the numerical code works on."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from varexp.errors import InputError
from varexp.result import Array

_MOST_COLOURS = 4
"""An outer axis no longer than this may well hold colours."""


def in_numpy(value: Any) -> Any:
    """The value with any tensor or lazy array, also inside a mapping, turned into NumPy's. Masks are kept."""
    if isinstance(value, Mapping) and not hasattr(value, "shape"):  # A sparse matrix may be a mapping.
        return {name: in_numpy(each) for name, each in value.items()}
    if isinstance(value, list | tuple) and value and all(hasattr(each, "shape") for each in value):
        parts = [in_numpy(each) for each in value]
        masked = any(map(np.ma.is_masked, parts)) and len({np.shape(each) for each in parts}) == 1
        return np.ma.stack(parts) if masked else type(value)(parts)
    if isinstance(value, np.ndarray) or not hasattr(value, "shape"):
        return value
    if hasattr(value, "dims") and hasattr(value, "to_masked_array"):  # xarray's, which may hold a lazy array.
        return in_numpy(value.data)
    if hasattr(value, "__dask_graph__"):  # np.asarray would drop the masks of its chunks.
        return value.compute()
    if hasattr(value, "detach"):  # PyTorch's, which may have gradients, lie on a GPU, or have a type that NumPy lacks.
        value = value.detach()
        for step in ("cpu", "resolve_conj", "resolve_neg", *["float"] * ("bfloat" in str(getattr(value, "dtype", "")))):
            value = getattr(value, step)() if hasattr(value, step) else value
        return np.asarray(value.numpy() if hasattr(value, "numpy") else value)
    return value.get() if hasattr(value, "__cuda_array_interface__") and hasattr(value, "get") else value


def colour_axis(shape: tuple[int, ...], channel_axis: int | None, spacing: ArrayLike | None) -> int | None:
    """An image of the shape (h, w, 3) is in colour, unless the caller says otherwise."""
    return -1 if channel_axis is None and spacing is None and len(shape) == 3 and shape[-1] == 3 else channel_axis


def as_image(
    f: ArrayLike,
    channel_axis: int | None = None,
    *,
    any_axes: bool = False,
    spacing: ArrayLike | None = None,
    finite: bool = True,
) -> Array:
    """`f` as native, C-contiguous floats of shape (*axes), or (channels, *axes) if it has a `channel_axis`.

    There are two axes, or with `any_axes` one, two or three. A shape that may be a slip, such as (64, 64, 3) without
    a `channel_axis`, is refused unless `spacing` confirms the number of axes. Without `finite`, NaN and infinite values
    pass, and masked pixels become NaN.

    float32 stays float32. Integers are scaled by their type's range, as in scikit-image. An array that already
    fits is returned as it is, so the caller must not write to the result.
    """
    masked = np.ma.is_masked(f := in_numpy(f))  # type: ignore[no-untyped-call, unused-ignore]
    if masked and finite:
        raise InputError("The image has masked pixels. Fill them in first, as `restore` does.")
    try:
        array = np.asarray(f)
    except ValueError:
        raise InputError("The image's rows are not all of one length.") from None
    if array.dtype.kind not in "biuf":
        hint = " Read a file with varexp.read_image(path)." if array.ndim == 0 else ""
        raise InputError(f"The image must be an array of real numbers, not of type {array.dtype}.{hint}")
    if array.size == 0:
        raise InputError(f"The image is empty: its shape is {array.shape}.")
    _require_axes(array.shape, channel_axis, any_axes, spacing)
    image = _as_floats(_channels_first(array, channel_axis))
    if masked:
        return np.where(_channels_first(np.asarray(getattr(f, "mask", False)), channel_axis), np.nan, image).copy()
    if finite and array.dtype.kind == "f":
        require_finite(image, "The image")
    return image


def as_spacing(spacing: ArrayLike | None, axes: int) -> tuple[float, ...]:
    """The distance between neighbours along each of `axes` axes. One number stands for all, and None for 1."""
    try:
        steps = np.asarray(1.0 if spacing is None else spacing, float)
    except (TypeError, ValueError):
        raise InputError(f"spacing must be one number for each axis, not {spacing!r}.") from None
    if steps.shape not in ((), (axes,)):
        raise InputError(
            f"spacing needs one number for each axis, without channels. That is {axes}, not {steps.tolist()}."
        )
    if not (np.isfinite(steps) & (steps > 0)).all():
        raise InputError(f"spacing must be finite and above 0, not {steps.tolist()}.")
    return tuple(np.broadcast_to(steps, axes).tolist())


def require_finite(array: Array, what: str, advice: str = "Replace them first.") -> None:
    finite = np.isfinite(array)
    if not finite.all():
        count = array.size - np.count_nonzero(finite)
        cause = "NaN" if np.isnan(array).any() else "infinite"
        raise InputError(f"{what} has {cause} values: {count} of {array.size} are not finite. {advice}")


def _require_axes(shape: tuple[int, ...], channel_axis: int | None, any_axes: bool, spacing: ArrayLike | None) -> None:
    axes = len(shape) - (channel_axis is not None)
    if channel_axis is None and axes == 3 and spacing is None and min(shape[0], shape[2]) <= _MOST_COLOURS:
        otherwise = "spacing=(1, 1, 1) if it is a volume" if any_axes else "restore a stack one slice at a time"
        raise InputError(
            f"The third axis of an image of shape {shape} is ambiguous. "
            f"Pass channel_axis={0 if shape[0] < shape[2] else -1} if it is colour, or {otherwise}."
        )
    if any_axes and axes not in (1, 2, 3):
        raise InputError(
            f"A signal has one axis, an image two and a volume three, and one more with channel_axis, not {shape}."
        )
    if not any_axes and axes != 2:
        if channel_axis is not None:
            raise InputError(f"channel_axis needs an image with three axes, not shape {shape}. Leave it out for grey.")
        hint = {1: " Pass a signal as one row, f[None, :].", 3: " Its third axis is ambiguous."}.get(axes, "")
        raise InputError(f"An image has two axes, or three with channel_axis, not shape {shape}.{hint}")
    if channel_axis is not None:
        whole = isinstance(channel_axis, int | np.integer) and not isinstance(channel_axis, bool)
        if not whole or not -len(shape) <= channel_axis < len(shape):
            choices = ", ".join(map(str, range(len(shape))))
            raise InputError(f"channel_axis must be {choices} or -1, not {channel_axis!r}.")
        if axes == 1 and spacing is None and shape[channel_axis] > _MOST_COLOURS:
            raise InputError(
                f"channel_axis needs an image with three axes, not shape {shape}. Leave it out for grey, "
                f"or pass spacing=1 if this is a signal with {shape[channel_axis]} channels."
            )
    as_spacing(spacing, axes)


def _channels_first(array: Array, channel_axis: int | None) -> Array:
    return array if channel_axis is None else np.moveaxis(array, channel_axis, 0)


def _as_floats(array: Array) -> Array:
    if array.dtype.kind == "f":
        # numba compiles once more for a read-only array, which costs far more than a copy.
        return np.require(array, np.float32 if array.itemsize <= 4 else np.float64, ["C", "ALIGNED", "WRITEABLE"])
    image = array.astype(np.float64, order="C")
    if array.dtype.kind != "b":
        image /= np.iinfo(array.dtype).max
    return np.maximum(image, -1, out=image) if array.dtype.kind == "i" else image
