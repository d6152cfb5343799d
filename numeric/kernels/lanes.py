"""Eight floating-point numbers as one Numba value, which LLVM keeps in vector registers.

The transitions between inheritance vectors pair each index with its exclusive-or by a mask, a
pattern that no automatic vectoriser follows. Offsets count elements from the start of the array,
whatever its shape, and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 8
Lanes = NDArray[np.float64]  # how the values behave, for the type checker

intrinsic: Any = extending.intrinsic  # its own annotations do not describe what it returns
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_lanes = type("LanesType", (types.Type,), {})("lanes")
register_model(type(_lanes))(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _shuffle(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.VectorType(ir.IntType(32), WIDTH)(order))


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), WIDTH)
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _load(typing: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        value = builder.load(_address(context, builder, array, *arguments), align=1)
        return value if array.dtype == types.float64 else builder.uitofp(value, _VECTOR)

    return _lanes(array, types.int64), generate


def _store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=1)
        return context.get_dummy_value()

    return (types.none(array, types.int64, _lanes), generate) if array.dtype == types.f8 else None


def _spread(typing: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], ir.IntType(32)(0))
        return _shuffle(builder, first, [0] * WIDTH)

    return _lanes(types.float64), generate


def _total(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        sums = arguments[0]
        for mask in (4, 2, 1):
            sums = builder.fadd(sums, _shuffle(builder, sums, [i ^ mask for i in range(WIDTH)]))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float64(_lanes), generate


def _swap(mask: int) -> Callable[[Lanes], Lanes]:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _shuffle(builder, arguments[0], [i ^ mask for i in range(WIDTH)])

    swap: Callable[[Lanes], Lanes] = intrinsic(lambda typing, value: (_lanes(_lanes), generate))
    return swap


def _define(operation: Any, instruction: str) -> None:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])

    type_callable(operation)(lambda _: lambda a, b: _lanes if a == b == _lanes else None)
    lower_builtin(operation, type(_lanes), type(_lanes))(generate)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)

load: Callable[[NDArray[Any], int], Lanes] = intrinsic(_load)  # unsigned integers are converted
store: Callable[[NDArray[np.float64], int, Lanes], None] = intrinsic(_store)
spread: Callable[[float], Lanes] = intrinsic(_spread)
total: Callable[[Lanes], float] = intrinsic(_total)
swap1, swap2, swap4 = _swap(1), _swap(2), _swap(4)  # lane i takes lane i ^ 1, i ^ 2, i ^ 4
