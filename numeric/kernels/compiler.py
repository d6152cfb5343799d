"""From a Numba function to object code that needs nothing of Numba or Python to run."""

import importlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from sibkit.numeric.native import ENTRY, Signature

Function = TypeVar("Function", bound=Callable[..., Any])

# No reference counts, no exceptions: either would call into Numba's run-time library.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_C_LIBRARY = {"exp", "log", "sqrt", "pow", "memset", "memcpy", "memmove"}


def compiled(function: Function) -> Function:
    """Mark a kernel, or a function that kernels call."""
    options = {
        **_OPTIONS,
        "forceinline": True,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return cast(Function, numba.njit(**options)(function))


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
