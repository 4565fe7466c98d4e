"""What the kernels share: pointers into arrays, and the steps at one pixel.

The steps take no float64 constants, since one of those would make a whole float32 loop float64.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from varexp.kernels.jit import inline
from varexp.result import Array

Line = Any
"""A pointer to the first of some adjacent entries, such as a row."""


@intrinsic
def _pointer(typing_context: Any, array: Any, offset: Any) -> Any:
    def address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = cgutils.create_struct_proxy(signature.args[0])(context, builder, arguments[0]).data
        return builder.gep(data, [arguments[1]])

    return numba.types.CPointer(array.dtype)(array, numba.intp), address


pointer = cast(Callable[[Array, int], Line], _pointer)
"""The address of an entry of a contiguous array. Unlike a view, it costs nothing to make and takes the index −1."""


@intrinsic
def _bits(typing_context: Any, array: Any) -> Any:
    integers = numba.types.CPointer(numba.types.Integer.from_bitwidth(array.dtype.bitwidth))

    def address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = cgutils.create_struct_proxy(signature.args[0])(context, builder, arguments[0]).data
        return builder.bitcast(data, context.get_value_type(integers))

    return integers(array), address


as_integers = cast(Callable[[Array], Line], _bits)
"""The entries of a contiguous array of floats, read as signed integers of the same size."""


@inline
def clear(entries: Line, count: int) -> None:
    """`array[:] = 0` does the same, and takes far longer to compile."""
    for j in range(count):
        entries[j] = 0


@inline
def difference_adjoint(above: Line, here: Line, has_below: float, j: int) -> float:
    """D₁ᵀ at one pixel. `has_below` is 0 in the last row, and 1 elsewhere."""
    return above[j] - has_below * here[j]


@inline
def across_adjoint(here: Line, interior: Line, j: int) -> float:
    """D₂ᵀ at one pixel."""
    return here[j - 1] - interior[j] * here[j]


@inline
def ball_factor(squared_length: float, radius: float, one: float) -> float:
    """The factor that projects a vector onto the ball of `radius`."""
    return radius / np.sqrt(squared_length) if squared_length > radius * radius else one


@inline
def clip(value: float, low: float, high: float) -> float:
    """NaN stays NaN, so that divergence shows."""
    value = low if value < low else value
    return high if value > high else value


@inline
def relax(x: Line, j: int, new: float, rho: float) -> None:
    x[j] += rho * (new - x[j])


@inline
def relax_and_extrapolate(x: Line, bar: Line, j: int, new: float, rho: float) -> None:
    step = new - x[j]
    bar[j] = new + step
    x[j] += rho * step
