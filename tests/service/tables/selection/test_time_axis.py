from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from service.errors import InputError
from service.tables import TimeAxis


def axis(*instants):
    return TimeAxis.of(np.array(instants, dtype="datetime64[us]"))


@pytest.mark.parametrize(
    ("instants", "unit"),
    [
        (["2024-01-01", "2024-01-08", "2024-01-15", "2024-01-29"], "week"),
        (["2024-01-01", "2024-01-11", "2024-01-21", "2024-02-10"], "10 days"),
        (["2024-01-15", "2024-02-15", "2024-03-15", "2024-05-15"], "month"),
        (["2024-01-31", "2024-02-29", "2024-03-31", "2024-05-31"], "month"),
        (["2023-01-01", "2024-01-01", "2025-01-01", "2027-01-01"], "year"),
        (["2024-01-01T22", "2024-01-01T23", "2024-01-02T00", "2024-01-02T02"], "hour"),
    ],
)
def test_times_count_in_their_usual_step_and_come_back_unchanged(instants, unit):
    time = axis(*instants)

    assert time.unit == unit
    assert_array_equal(time.x, [0, 1, 2, 4])
    assert_array_equal(time.labels(time.x).to_numpy(), np.array(instants, dtype="datetime64[us]"))


def test_irregular_timestamps_come_back_to_the_second():
    seconds = np.sort(np.random.default_rng(0).integers(0, 2 * 10**9, 200)).astype("datetime64[s]")
    time = axis(*seconds)
    assert_array_equal(time.labels(time.x).to_numpy(), seconds)


def test_positions_between_and_beyond_the_data_are_dates():
    time = axis("2025-01-06", "2025-01-13")

    assert time.labels([3 / 7, 2, np.nan]).to_list() == [date(2025, 1, 9), date(2025, 1, 20), None]
    assert_allclose(time.positions(["2025-01-09", "2025-W04", date(2025, 1, 6)]), [3 / 7, 2, 0])
    assert time.weekdays().tolist() == [0, 0]


def test_a_time_of_the_wrong_kind_is_refused():
    with pytest.raises(InputError, match="times are dates"):
        axis("2025-01-06").positions([3])
    with pytest.raises(InputError, match="times are numbers"):
        TimeAxis.of(np.arange(3.0)).positions(["2025-01-06"])
