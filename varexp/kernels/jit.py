"""How kernels are compiled, and how much time that took.

`kernel` and `inline` are the two decorators. The classes below them only spare numba work whose result is never used,
and leave the machine code as it would be. They and `cache.py` hold all our uses of numba's private parts, which
`tests/test_compilation.py` lists.
"""

import gc
import hashlib
import threading
import time
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core import config, event, ir, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic

from varexp.kernels.cache import KernelCache, note_source

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Everything in `fastmath` but the promise that there is no NaN or infinity: divergence must stay visible.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"nsz", "arcp", "contract", "afn", "reassoc"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}
_COMPILER = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()
"""An edit of this file may change every kernel."""


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, on its first call with each set of types, and keep it on disk.

    The function's closure counts as constants, so a cached factory gives one kernel for each variant that is used.
    """
    note_source(function)
    return function if config.DISABLE_JIT else cast(_Function, _Kernel(function))  # type: ignore[attr-defined]


def inline(function: _Function) -> _Function:
    """Compile a piece of a kernel, to be inlined. It can't allocate, and so needs no reference counts.

    Where a caller passes a constant, a branch that compares it with another constant is decided before compilation.
    """
    note_source(function)
    return cast(_Function, _piece(function, forceinline=True, _nrt=False))


def _piece(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"pipeline_class": _PieceCompiler, "no_cpython_wrapper": True}
    return numba.njit(**options, **_OPTIONS)(function)


class _Kernel(CPUDispatcher):
    def __init__(self, py_func: Callable[..., Any], *_: Any, **__: Any) -> None:
        """Unpickling passes numba's own arguments, which are the same for every kernel."""
        super().__init__(py_func, targetoptions={"nopython": True, **_OPTIONS}, pipeline_class=_KernelCompiler)
        self._cache, self._as_piece = KernelCache(py_func, _COMPILER), _piece(py_func)

    @property
    def _numba_type_(self) -> Any:
        """What another kernel calls: a copy that becomes part of the caller, and needs no entry from Python."""
        return numba.types.Dispatcher(self._as_piece)


class _PieceLibrary(JITCodeLibrary):
    """LLVM code that is only ever linked into kernels. numba would also make machine code of it, at every level."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)


@register_pass(mutates_CFG=False, analysis_only=False)
class _SubstituteConstants(FunctionPass):
    """Write each constant argument into the function, where numba's removal of dead branches finds it."""

    _name = "varexp_substitute_constants"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                if isinstance(assignment.value, ir.Arg):
                    kind = state.args[assignment.value.index]
                    if isinstance(kind, numba.types.IntegerLiteral | numba.types.BooleanLiteral):
                        assignment.value = ir.Const(kind.literal_value, assignment.loc)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


class _PieceCompiler(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _PieceLibrary(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        (pipeline,) = super().define_pipelines()
        pipeline.add_pass_after(_SubstituteConstants, untyped_passes.IRProcessing)
        pipeline.finalize()
        return [pipeline]


class _KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        """The compiler makes millions of objects, and looking for garbage among them would take a tenth of its time."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


@intrinsic
def _disjoint_arguments(typing_context: Any) -> Any:
    def mark(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for argument in builder.function.args:
            if argument.type.is_pointer:
                argument.add_attribute("noalias")
        return context.get_dummy_value()

    return numba.void(), mark


disjoint_arguments = cast(Callable[[], None], _disjoint_arguments)
"""C's `restrict`: no entry that the calling function writes is reached through another of its arguments.

LLVM gives up on vectorising a loop over many arrays unless it knows this.
"""


class _CompilerWatch(event.Listener):
    """Adds up the time during which numba compiles or loads its cache, in any thread. Overlaps count once."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._depth, self._began, self._lock = 0, 0.0, threading.Lock()

    def on_start(self, _: event.Event) -> None:
        with self._lock:
            if self._depth == 0:
                self._began = time.perf_counter()
            self._depth += 1

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self.seconds += time.perf_counter() - self._began


_watch = _CompilerWatch()
event.register("numba:compiler_lock", _watch)


def clock() -> float:
    """Seconds on a clock that stands still while numba compiles or loads a kernel."""
    return time.perf_counter() - _watch.seconds
