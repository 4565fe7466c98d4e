"""Straight-line code on vectors of sixteen float32 numbers, written in plain Python.

A function under `@traced` runs once, while a kernel that calls it is compiled. Its arguments are then `Symbol`s, and
each operation on them emits one instruction. So its loops, lists and recursion cost nothing at run time, and the
vectors stay in whichever registers the processor has. Nothing here checks an index.
"""

from collections.abc import Callable, Iterable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
_VECTOR, _INDEX = ir.VectorType(ir.FloatType(), LANES), ir.IntType(64)


class Symbol:
    """An integer, a vector, or the address of an array. Indexing an array of floats gives 16 entries in a row."""

    def __init__(self, builder: Any, code: Any) -> None:
        self._builder, self._code = builder, code

    def _emit(self, name: str, other: "Symbol | float") -> "Symbol":
        kind = self._code.type
        second = other._code if isinstance(other, Symbol) else kind([other] * LANES if kind == _VECTOR else other)
        if kind == _VECTOR:
            return Symbol(self._builder, getattr(self._builder, f"f{name}")(self._code, second, flags=["contract"]))
        return Symbol(self._builder, getattr(self._builder, name)(self._code, second))

    def __add__(self, other: "Symbol | float") -> "Symbol":
        return self._emit("add", other)

    def __sub__(self, other: "Symbol | float") -> "Symbol":
        return self._emit("sub", other)

    def __mul__(self, other: "Symbol | float") -> "Symbol":
        return self._emit("mul", other)

    def __neg__(self) -> "Symbol":
        return Symbol(self._builder, self._builder.fneg(self._code))

    def _address(self, index: "Symbol | int") -> Any:
        return self._builder.gep(self._code, [index._code if isinstance(index, Symbol) else _INDEX(index)])

    def __getitem__(self, index: "Symbol | int") -> "Symbol":
        builder, address = self._builder, self._address(index)
        return Symbol(builder, builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=4))

    def __setitem__(self, index: "Symbol | int", vector: "Symbol") -> None:
        builder, address = self._builder, self._address(index)
        builder.store(vector._code, builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    def integer(self, index: "Symbol | int") -> "Symbol":
        """One entry of an array of int64."""
        return Symbol(self._builder, self._builder.load(self._address(index), typ=_INDEX))

    def repeated(self, index: "Symbol | int") -> "Symbol":
        """One entry of an array of floats, in all lanes."""
        entry = self._builder.load(self._address(index), typ=_VECTOR.element)
        first = Symbol(self._builder, self._builder.insert_element(_VECTOR(None), entry, _INDEX(0)))
        return first.mixed(first, [0] * LANES)

    def mixed(self, other: "Symbol", lanes: Iterable[int]) -> "Symbol":
        """The given lanes of this vector and `other`, whose lanes count from 16."""
        chosen = ir.VectorType(ir.IntType(32), LANES)(list(lanes))
        return Symbol(self._builder, self._builder.shuffle_vector(self._code, other._code, chosen))


def interleaved(a: Symbol, b: Symbol) -> list[Symbol]:
    """a₀, b₀, a₁, b₁, … as two vectors."""
    return [a.mixed(b, (start + i // 2 + i % 2 * LANES for i in range(LANES))) for start in (0, LANES // 2)]


def separated(a: Symbol, b: Symbol) -> list[Symbol]:
    """The inverse of `interleaved`."""
    return [a.mixed(b, range(start, 2 * LANES, 2)) for start in (0, 1)]


def transposed(rows: list[Symbol]) -> list[Symbol]:
    """Each perfect shuffle of a 16×16 tile moves one bit from an entry's row to its column."""
    for _ in range(4):
        rows = [half for pair in zip(rows[:8], rows[8:], strict=True) for half in interleaved(*pair)]
    return rows


def traced(function: Callable[..., None]) -> Callable[..., None]:
    """For kernels to call, with contiguous arrays and int64."""

    def typed(typing_context: Any, *kinds: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            values = []
            for kind, code in zip(kinds, cgutils.unpack_tuple(builder, packed[0]), strict=True):
                is_array = isinstance(kind, types.Array)
                values.append(
                    Symbol(builder, context.make_array(kind)(context, builder, code).data if is_array else code)
                )
            function(*values)
            return context.get_dummy_value()

        return types.void(types.StarArgTuple.from_types(kinds)), emit

    return cast(Callable[..., None], intrinsic(typed))
