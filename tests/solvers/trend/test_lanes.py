import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_array_equal

from solvers.trend.lanes import LANES, load, store, total, zeros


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
