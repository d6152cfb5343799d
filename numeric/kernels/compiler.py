"""From a kernel to object code that runs without Numba or Python, or else to plain Numba."""

import importlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FunctionType
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from sibkit.numeric.kernels.convention import ENTRY, Signature

Function = TypeVar("Function", bound=Callable[..., Any])

_ARITHMETIC: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
# No reference counts, no exceptions: either would call into Numba's run-time library.
_OPTIONS: dict[str, Any] = {"_nrt": False, **_ARITHMETIC}
_C_LIBRARY = {"exp", "log", "sqrt", "pow", "memset", "memcpy", "memmove"}
_lock = threading.RLock()


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """Set NUMBA_DISABLE_JIT aside: kernels need vector registers and integers that wrap round."""
    config: Any = numba.config
    with _lock:
        config.reload_config()  # or compiling would do so, and undo the change
        disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
        try:
            yield
        finally:
            config.DISABLE_JIT = disabled


@_jit_enabled()
def compiled(function: Function) -> Function:
    """Mark a kernel, or a function that kernels call."""
    options = {
        **_OPTIONS,
        "forceinline": True,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return cast(Function, numba.njit(**options)(function))


@_jit_enabled()
def plain_numba(module: str, name: str) -> Callable[..., int]:
    """The kernel as an ordinary Numba function, made with none of Numba's private options."""
    scopes: dict[str, dict[str, Any]] = {}

    def remade(home: str) -> dict[str, Any]:
        if home not in scopes:
            scope = scopes[home] = dict(vars(importlib.import_module(home)))
            for key, value in list(scope.items()):
                if (source := getattr(value, "py_func", None)) is None:
                    continue
                if source.__module__ != home:
                    scope[key] = remade(source.__module__)[source.__name__]
                else:
                    function = FunctionType(source.__code__, scope, key, source.__defaults__)
                    scope[key] = numba.njit(nogil=True, **_ARITHMETIC)(function)
        return scopes[home]

    kernel = remade(f"sibkit.numeric.kernels.{module}")[name]

    def call(*arguments: Any) -> int:
        kinds = tuple(map(numba.typeof, arguments))
        if kinds not in kernel.signatures:
            with _jit_enabled():
                kernel.compile(kinds)
        return int(kernel(*arguments))

    return call


@_jit_enabled()
def object_code(module: str, name: str, signature: Signature, machine: Any) -> tuple[bytes, Any]:
    """Machine code whose one entry takes the address of the packed arguments, and Numba's own.

    The code is empty if it would not stand alone, as when Numba is set to check bounds.
    """
    function = getattr(importlib.import_module(f"sibkit.numeric.kernels.{module}"), name)
    unpack = _unpacker(signature)

    def entry(words: Any) -> Any:
        return function(*unpack(words))

    callback = numba.cfunc(types.int64(types.CPointer(types.int64)), **_OPTIONS)(entry)
    code = llvm.parse_assembly(callback.inspect_llvm())
    code.get_function(callback.native_name).name = ENTRY
    for value in (*code.functions, *code.global_variables):
        if not value.is_declaration and value.name != ENTRY:
            value.linkage = "internal"
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(code, builder)
    wanted = {v.name for v in (*code.functions, *code.global_variables) if v.is_declaration}
    alone = all(symbol.startswith("llvm.") for symbol in wanted - _C_LIBRARY)
    return bytes(machine.emit_object(code)) if alone else b"", callback


def _unpacker(signature: Signature) -> Any:
    """An intrinsic that reads integers, and arrays as an address followed by a shape."""
    from numba.np.arrayobj import populate_array  # private, so `plain_numba` must not need it

    kinds = types.Tuple(
        [
            types.Array(numba.from_dtype(np.dtype(dtype)), ndim, "C") if ndim else types.int64
            for dtype, ndim in signature
        ]
    )

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        def word(index: int) -> Any:
            return builder.load(
                builder.gep(arguments[0], [context.get_constant(types.intp, index)])
            )

        values, index = [], 0
        for kind in kinds:
            if kind == types.int64:
                values.append(word(index))
                index += 1
                continue
            array = context.make_array(kind)(context, builder)
            shape = [word(index + 1 + axis) for axis in range(kind.ndim)]
            strides = [context.get_constant(types.intp, kind.dtype.bitwidth // 8)]
            for length in shape[:0:-1]:
                strides.insert(0, builder.mul(strides[0], length))
            data = builder.inttoptr(word(index), array.data.type)
            populate_array(array, data, shape, strides, itemsize=strides[-1], meminfo=None)
            values.append(array._getvalue())
            index += 1 + kind.ndim
        return context.make_tuple(builder, kinds, values)

    return intrinsic(lambda typing, words: (kinds(words), generate))
