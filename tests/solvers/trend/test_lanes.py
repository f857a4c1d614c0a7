import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_array_equal

from solvers.trend.lanes import (
    LANES,
    aligned_zeros,
    load,
    load_full,
    padded,
    spread,
    store,
    store_full,
    total,
    zeros,
)


@njit
def square_middle_row(table):
    """Replace row 1 by its squares less twice itself, and return its old sum."""
    sums = zeros()
    for c in range(0, table.shape[1], LANES):
        value = load(table, (1, c))
        sums += value
        store(table, (1, c), value * value - 2.0 * value)
    return total(sums)


@pytest.mark.parametrize("width", [1, 7, 8, 9, 24])
def test_lanes_stop_at_the_end_of_a_row(width):
    table = np.arange(3.0 * width).reshape(3, width) + 3
    row, expected = table[1].copy(), table.copy()
    expected[1] = row**2 - 2 * row
    assert square_middle_row(table) == row.sum()
    assert_array_equal(table, expected)


@njit
def eliminate_first_column(table):
    """Take table[1, 0] times row 0 from row 1."""
    factor = spread(table, (1, 0))
    for c in range(0, table.shape[1], LANES):
        store_full(table, (1, c), load_full(table, (1, c)) - factor * load_full(table, (0, c)))


@pytest.mark.parametrize(("width", "full_width"), [(1, 8), (8, 8), (9, 16)])
def test_full_lanes_cover_a_padded_row_and_no_other(width, full_width):
    table = aligned_zeros(3, padded(width))
    table[:] = np.arange(3 * full_width).reshape(3, full_width) + 1
    expected = table.copy()
    expected[1] -= expected[1, 0] * expected[0]
    eliminate_first_column(table)
    assert table.ctypes.data % 64 == 0
    assert_array_equal(table, expected)
