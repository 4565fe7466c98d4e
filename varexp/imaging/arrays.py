"""From whatever array a user holds to the one layout that the numerical code works on."""

import numpy as np
from numpy.typing import ArrayLike

from varexp.errors import InputError
from varexp.result import Array


def as_image(f: ArrayLike, channel_axis: int | None = None) -> Array:
    """`f` as finite, native, C-contiguous floats of shape (H, W), or (C, H, W) if it has a `channel_axis`.

    float32 stays float32. Integers are scaled by their type's range, as in scikit-image. An array that already
    fits is returned as it is, so the caller must not write to the result.
    """
    if np.ma.is_masked(f):  # type: ignore[no-untyped-call, unused-ignore]
        raise InputError("The image has masked pixels. Fill them first, for instance with f.filled(f.mean()).")
    try:
        array = np.asarray(f)
    except ValueError:
        raise InputError("The image's rows are not all of one length.") from None
    if array.dtype.kind not in "biuf":
        hint = " Read a file with varexp.read_image(path)." if array.ndim == 0 else ""
        raise InputError(f"The image must be an array of real numbers, not of type {array.dtype}.{hint}")
    if array.size == 0:
        raise InputError(f"The image is empty: its shape is {array.shape}.")
    image = _as_floats(_channels_first(array, channel_axis))
    if array.dtype.kind == "f":
        require_finite(image, "The image")
    return image


def require_finite(array: Array, what: str) -> None:
    finite = np.isfinite(array)
    if not finite.all():
        count = array.size - np.count_nonzero(finite)
        cause = "NaN" if np.isnan(array).any() else "infinite"
        raise InputError(f"{what} has {cause} values: {count} of {array.size} are not finite. Replace them first.")


def _channels_first(array: Array, channel_axis: int | None) -> Array:
    if channel_axis is None:
        if array.ndim == 3:
            likely = 0 if array.shape[0] < array.shape[2] else -1
            raise InputError(
                f"The third axis of an image of shape {array.shape} is ambiguous. "
                f"Pass channel_axis={likely} if it is colour, or restore a stack one slice at a time."
            )
        if array.ndim != 2:
            hint = " Pass a signal as one row, f[None, :]." if array.ndim == 1 else ""
            raise InputError(f"An image has two axes, or three with channel_axis, not shape {array.shape}.{hint}")
        return array
    if array.ndim != 3:
        raise InputError(
            f"channel_axis needs an image with three axes, not shape {array.shape}. Leave it out for grey."
        )
    if isinstance(channel_axis, bool) or not isinstance(channel_axis, int | np.integer) or not -3 <= channel_axis < 3:
        raise InputError(f"channel_axis must be 0, 1, 2 or -1, not {channel_axis!r}.")
    return np.moveaxis(array, channel_axis, 0)


def _as_floats(array: Array) -> Array:
    if array.dtype.kind == "f":
        # numba compiles once more for a read-only array, which costs far more than a copy.
        return np.require(array, np.float32 if array.itemsize <= 4 else np.float64, ["C", "ALIGNED", "WRITEABLE"])
    image = array.astype(np.float64, order="C")
    if array.dtype.kind != "b":
        image /= np.iinfo(array.dtype).max
    return np.maximum(image, -1, out=image) if array.dtype.kind == "i" else image
