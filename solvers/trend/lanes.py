"""Eight neighbouring doubles as one value in a kernel, with the operators + − and *.

Rows here are at most a few dozen numbers wide, and at that size a BLAS call or an auto-vectorised
loop takes longer to start than to run. LLVM maps lanes to whatever registers the processor has.

`load` and `store` stop at the end of the last axis. `load_full` and `store_full` skip that test,
for rows that are `padded`. No index is checked, and none may be negative.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
)

from solvers.arrays import FloatArray

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)

Operation = Callable[..., Any]
_operation: Callable[[Operation], Operation] = intrinsic
_in_kernels_too: Callable[[Operation], Operation] = register_jitable


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType("float64x8")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@_in_kernels_too
def padded(size: Any) -> Any:
    """`size`, a count or an array of counts, rounded up to whole lanes."""
    return -(-size // LANES) * LANES


def aligned_zeros(rows: int, columns: int) -> FloatArray:
    """Zeros that start on a cache line, so that no load straddles two."""
    buffer = np.zeros(rows * columns + LANES)
    skip = -buffer.ctypes.data // buffer.itemsize % LANES
    return buffer[skip : skip + rows * columns].reshape(rows, columns)


@_operation
def load(_: Any, array: Any, index: Any) -> Any:
    """The eight entries from array[index] on, with zeros beyond the end of the last axis."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, room = _locate(context, builder, signature, args)
        operands = [address, _INT32(8), _mask(builder, room), _VECTOR(None)]
        return _call(builder, "llvm.masked.load.v8f64.p0", _VECTOR, operands)

    return _lanes(array, index), emit


@_operation
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write as many lanes as fit in the last axis, from array[index] on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, room = _locate(context, builder, signature, args)
        # A masked store is slow on some processors even when nothing is masked.
        with builder.if_else(builder.icmp_signed(">=", room, _INT64(LANES))) as (whole, part):
            with whole:
                builder.store(args[2], address, align=8)
            with part:
                operands = [args[2], address, _INT32(8), _mask(builder, room)]
                _call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), operands)

    return types.none(array, index, _lanes), emit


@_operation
def load_full(_: Any, array: Any, index: Any) -> Any:
    """The eight entries from array[index] on, all of which must exist."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, _ = _locate(context, builder, signature, args)
        return builder.load(address, align=8)

    return _lanes(array, index), emit


@_operation
def store_full(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the eight entries from array[index] on, all of which must exist."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, _ = _locate(context, builder, signature, args)
        builder.store(args[2], address, align=8)

    return types.none(array, index, _lanes), emit


@_operation
def spread(_: Any, array: Any, index: Any) -> Any:
    """array[index] in every lane, without the test for a negative index that brackets make."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, _ = _locate(context, builder, signature, args)
        entry = builder.bitcast(address, _VECTOR.element.as_pointer())
        return _repeat(builder, builder.load(entry))

    return _lanes(array, index), emit


@_operation
def zeros(_: Any) -> Any:
    """0 in every lane."""
    return _lanes(), lambda *_: _VECTOR(None)


@_operation
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [ir.DoubleType()(-0.0), args[0]]
        name = "llvm.vector.reduce.fadd.v8f64"
        return _call(builder, name, ir.DoubleType(), operands, fastmath=("reassoc",))

    return types.float64(_lanes), emit


def _define(instruction: str, *operators: Operation) -> None:
    """Give lanes an operator. A plain number on either side stands in every lane."""

    def result_type(a: Any, b: Any) -> Any:
        return _lanes if _lanes in (a, b) and {a, b} <= {_lanes, types.float64} else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [arg if arg.type == _VECTOR else _repeat(builder, arg) for arg in args]
        return getattr(builder, instruction)(*operands, flags=("contract",))

    for function in operators:
        type_callable(function)(lambda _: result_type)
        for kinds in (_lanes, _lanes), (_lanes, types.float64), (types.float64, _lanes):
            lower_builtin(function, *kinds)(emit)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)


def _locate(context: Any, builder: Any, signature: Any, args: Any) -> tuple[Any, Any]:
    """The address of array[index], and how many entries of the last axis start there."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    index = [
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(cgutils.unpack_tuple(builder, args[1]), index_type, strict=True)
    ]
    address = cgutils.get_item_pointer(context, builder, array_type, array, index)
    width = cgutils.unpack_tuple(builder, array.shape)[-1]
    return builder.bitcast(address, _VECTOR.as_pointer()), builder.sub(width, index[-1])


def _mask(builder: Any, count: Any) -> Any:
    counts = _repeat(builder, count)
    return builder.icmp_signed("<", counts.type(list(range(LANES))), counts)


def _repeat(builder: Any, value: Any) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, _INT32(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT32, LANES)(None))


def _call(builder: Any, name: str, result: Any, operands: list[Any], **options: Any) -> Any:
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, operands, **options)
