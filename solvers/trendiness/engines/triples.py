"""Vectors and matrices of size three as tuples, which compiled code keeps in registers."""

from solvers.arrays import FloatArray
from solvers.compiled import kernel

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]  # by rows

ORIGIN = (0.0, 0.0, 0.0)
ZERO = (ORIGIN, ORIGIN, ORIGIN)


@kernel
def inner(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@kernel
def shifted(u: Vector, factor: float, v: Vector) -> Vector:
    """u + factor · v."""
    return u[0] + factor * v[0], u[1] + factor * v[1], u[2] + factor * v[2]


@kernel
def apply(A: Matrix, v: Vector) -> Vector:
    return inner(A[0], v), inner(A[1], v), inner(A[2], v)


@kernel
def combined(A: Matrix, factor: float, B: Matrix) -> Matrix:
    """A + factor · B."""
    return shifted(A[0], factor, B[0]), shifted(A[1], factor, B[1]), shifted(A[2], factor, B[2])


@kernel
def downdated(A: Matrix, u: Vector, v: Vector) -> Matrix:
    """A − uv'."""
    return shifted(A[0], -u[0], v), shifted(A[1], -u[1], v), shifted(A[2], -u[2], v)


@kernel
def transposed(A: Matrix) -> Matrix:
    return (A[0][0], A[1][0], A[2][0]), (A[0][1], A[1][1], A[2][1]), (A[0][2], A[1][2], A[2][2])


@kernel
def sandwich(A: Matrix, P: Matrix) -> Matrix:
    """APA' for a symmetric P, exactly symmetric itself."""
    first = apply(A, apply(P, A[0]))
    second = apply(A, apply(P, A[1]))
    last = inner(A[2], apply(P, A[2]))
    return first, (first[1], second[1], second[2]), (first[2], second[2], last)


@kernel
def load(array: FloatArray, i: int, j: int) -> Vector:
    return array[i, j, 0], array[i, j, 1], array[i, j, 2]


@kernel
def store(array: FloatArray, i: int, j: int, v: Vector) -> None:
    array[i, j, 0], array[i, j, 1], array[i, j, 2] = v


@kernel
def load_matrix(array: FloatArray, i: int) -> Matrix:
    """The symmetric matrix whose upper triangle is row i of an (n, 6) array."""
    a, b, c = array[i, 0], array[i, 1], array[i, 2]
    return (a, b, c), (b, array[i, 3], array[i, 4]), (c, array[i, 4], array[i, 5])


@kernel
def store_matrix(array: FloatArray, i: int, P: Matrix) -> None:
    array[i, 0], array[i, 1], array[i, 2] = P[0]
    array[i, 3], array[i, 4], array[i, 5] = P[1][1], P[1][2], P[2][2]
