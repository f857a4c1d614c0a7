"""Loops over vectors that the compiler turns into SIMD instructions."""

from solvers.arrays import FloatArray
from solvers.compiled import vector_kernel


@vector_kernel
def dot(u: FloatArray, v: FloatArray) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@vector_kernel
def subtract(target: FloatArray, factor: float, v: FloatArray) -> None:
    """target −= factor · v, over the length of the target."""
    for i in range(len(target)):
        target[i] -= factor * v[i]
