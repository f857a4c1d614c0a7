"""Eight doubles as one value inside a kernel, which LLVM maps to whatever registers it has.

Our blocks are a few dozen numbers wide. At that size a BLAS call, or a loop left to the
auto-vectoriser, spends several times longer on getting started than on arithmetic.
Nothing here checks bounds: callers pad their rows with `padded`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from solvers.arrays import FloatArray

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FAST = ("contract",)

Operation = Callable[..., Any]
_operation: Callable[[Operation], Operation] = intrinsic


def padded(size: Any) -> Any:
    """`size`, a count or an array of counts, rounded up to whole lanes."""
    return -(-size // LANES) * LANES


def aligned_zeros(rows: int, columns: int) -> FloatArray:
    """Zeros that start on a cache line, so that no load straddles two."""
    buffer = np.zeros(rows * columns + LANES)
    skip = -buffer.ctypes.data // buffer.itemsize % LANES
    return buffer[skip : skip + rows * columns].reshape(rows, columns)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


register_model(_Lanes)(_LanesModel)
_lanes = _Lanes()


@_operation
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """matrix[row, column : column + 8]"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, _VECTOR), align=8)

    return _lanes(matrix, types.intp, types.intp), emit


@_operation
def spread(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """matrix[row, column] in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, ir.DoubleType())
        return _repeat(builder, builder.load(address))

    return _lanes(matrix, types.intp, types.intp), emit


@_operation
def repeat(_: Any, value: Any) -> Any:
    """A number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _repeat(builder, args[0])

    return _lanes(types.float64), emit


@_operation
def store(_: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    """matrix[row, column : column + 8] = value"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[3], _address(context, builder, signature, args, _VECTOR), align=8)
        return context.get_dummy_value()

    return types.none(matrix, types.intp, types.intp, _lanes), emit


@_operation
def times(_: Any, a: Any, b: Any) -> Any:
    """a · b"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fmul(*args)

    return _lanes(_lanes, _lanes), emit


@_operation
def minus_product(_: Any, c: Any, a: Any, b: Any) -> Any:
    """c − a · b"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fsub(args[0], builder.fmul(*args[1:], flags=_FAST), flags=_FAST)

    return _lanes(_lanes, _lanes, _lanes), emit


@_operation
def total(_: Any, a: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        for distance in (4, 2, 1):
            partners = _indices([lane ^ distance for lane in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float64(_lanes), emit


def _address(context: Any, builder: Any, signature: Any, args: Any, pointee: Any) -> Any:
    matrix_type = signature.args[0]
    matrix = context.make_array(matrix_type)(context, builder, args[0])
    pointer = cgutils.get_item_pointer(context, builder, matrix_type, matrix, args[1:3])
    return builder.bitcast(pointer, pointee.as_pointer())


def _repeat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _indices([0] * LANES))


def _indices(lanes: list[int]) -> Any:
    return ir.VectorType(ir.IntType(32), LANES)(lanes)
