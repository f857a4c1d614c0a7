import numpy as np
import pytest

from benchmarks.surveillance_worlds import NOISES, WEEK, constant_shares, sample, takeover
from solvers.surveillance import find_suspects, last_turn


def year(seed, noise="multinomial", advantage=0.5):
    random = np.random.default_rng(seed)
    shares = takeover(random, advantage) if advantage else constant_shares(random)
    return sample(random, shares, noise)


def dump(counts, row):
    """Five weeks' worth of samples, all of the rarest part, arrive at once."""
    counts[row, counts[row].argmin()] += 5 * counts[row].sum()


@pytest.mark.parametrize("noise", NOISES)
def test_clean_tables_seldom_have_a_suspect(noise):
    tables = [year(seed, noise, advantage) for seed in range(15) for advantage in (0, 0.5)]
    assert sum(len(find_suspects(WEEK, counts).rows) > 0 for counts in tables) <= 3


@pytest.mark.parametrize("rows", [[0], [20], [20, 21], [7, 30, 44], [51]])
def test_dumps_are_found_wherever_they_fall(rows):
    counts = year(1)
    for row in rows:
        dump(counts, row)
    found = find_suspects(WEEK, counts)

    assert found.rows.tolist() == rows
    assert found.precede_an_ordinary_row(52).tolist() == [row < 51 for row in rows]


@pytest.mark.parametrize("noise", NOISES)
def test_a_dump_in_the_latest_week_is_nearly_always_found(noise):
    tables = [year(seed, noise, advantage=0) for seed in range(10)]
    for counts in tables:
        dump(counts, -1)
    assert sum(51 in find_suspects(WEEK, counts).rows for counts in tables) >= 8


@pytest.mark.parametrize("weeks", range(42, 50))
def test_the_latest_week_of_a_fast_takeover_is_no_suspect(weeks):
    counts = year(2, advantage=1.5)[:weeks]
    assert not len(find_suspects(WEEK[:weeks], counts).rows)


@pytest.mark.parametrize("weeks", [1, 2, 3, 5, 15])
def test_a_lasting_step_is_suspect_only_until_later_rows_confirm_it(weeks):
    means = np.outer(np.ones(30), [500, 200, 150])
    means[:-weeks, 2] = 0
    found = find_suspects(WEEK[:30], np.random.default_rng(0).poisson(means).astype(float))

    assert not found.precede_an_ordinary_row(30).any()
    assert len(found.rows) == 1 if weeks == 1 else len(found.rows) <= 2 * (weeks == 2)


def test_one_stray_row_is_found_among_rows_that_fit_exactly():
    counts = np.tile([100.0, 0.0], (30, 1))
    assert not len(find_suspects(WEEK[:30], counts).rows)
    counts[12] = [40, 60]
    assert find_suspects(WEEK[:30], counts).rows.tolist() == [12]


@pytest.mark.parametrize(
    ("curve", "absent", "expected"),
    [
        ([0, 1, 2, 3, 4], [], None),
        ([0, 1, 2, 1, 0], [], (2, "down")),
        ([0, 2, 1, 0, 1], [], (3, "up")),
        ([0, 1, 2, 1.9, 3], [], None),
        ([5, 0, 1, 2, 3], [0, 1], (2, "appeared")),
        ([0, 2, 1, 0, 5], [3, 4], (1, "down")),
        ([0, 2, 1, 0, -1, -2], [3, 5], (1, "down")),
        ([0, 1, 0, 1, 0], range(5), None),
    ],
)
def test_the_last_turn_ignores_ripples_and_absences(curve, absent, expected):
    assert last_turn(np.array(curve, dtype=float), np.isin(range(len(curve)), absent)) == expected
