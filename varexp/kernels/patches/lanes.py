"""Sixteen float32 numbers as one value, so that a kernel can keep a block of sums in vector registers.

LLVM maps them to whichever registers the processor has. Nothing here checks an index.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from varexp.kernels.jit import inline
from varexp.result import Array

LANES = 16
Lanes = Any

_instruction = cast(Callable[[Callable[..., Any]], Callable[..., Any]], intrinsic)
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):
    pass


_lanes = _LanesType("varexp.lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any) -> Any:
    held = context.make_array(kind)(context, builder, array)
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, held, [row, column]), _VECTOR.as_pointer())


@_instruction
def _load(typing_context: Any, matrix: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, matrix, *arguments), align=4)

    return _lanes(matrix, types.intp, types.intp), emit


@_instruction
def _store(typing_context: Any, matrix: Any, row: Any, column: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, matrix, *arguments[:3]), align=4)
        return context.get_dummy_value()

    return types.void(matrix, types.intp, types.intp, _lanes), emit


@_instruction
def _repeated(typing_context: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _lanes(types.float32), emit


@_instruction
def _add_product(typing_context: Any, total: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(arguments[0], builder.fmul(*arguments[1:], flags=["contract"]), flags=["contract"])

    return _lanes(_lanes, _lanes, _lanes), emit


@inline
def load(matrix: Array, row: int, column: int) -> Lanes:
    """`matrix[row, column : column + 16]`, of a float32 matrix whose rows are contiguous."""
    return _load(matrix, row, column)


@inline
def store(matrix: Array, row: int, column: int, values: Lanes) -> None:
    _store(matrix, row, column, values)


@inline
def repeated(value: float) -> Lanes:
    return _repeated(value)


@inline
def add_product(total: Lanes, first: Lanes, second: Lanes) -> Lanes:
    """total + first·second, lane by lane."""
    return _add_product(total, first, second)
