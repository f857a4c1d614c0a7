"""Replaying a method shard by shard gives what running it straight through gives."""

from datetime import date, datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.results import Notice, Result, Summary
from workers.codec import decode, encode
from workers.replay import Interrupted, ReplayedSteps, merge


@given(st.lists(st.tuples(st.integers(0, 70), st.floats(0, 100)), max_size=4))
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
def test_every_item_is_computed_once_and_comes_back_in_order(maps):
    computed, outputs = [], []

    def method(steps):
        def work(item):
            computed.append(item)
            return item

        return [
            steps.map(work, [(index, n) for n in range(items)], seconds=seconds)
            for index, (items, seconds) in enumerate(maps)
        ]

    def shard(earlier, assigned=None):
        try:
            return method(
                ReplayedSteps(merge([decode(e) for e in earlier]), assigned, shard_seconds=1)
            )
        except Interrupted as interrupted:
            outputs.append(encode(interrupted.outputs))
            return interrupted

    while isinstance(outcome := shard(outputs.copy()), Interrupted):
        earlier = outputs.copy()
        for assigned in outcome.slices:
            shard(earlier, assigned)

    assert outcome == [[(index, n) for n in range(items)] for index, (items, _) in enumerate(maps)]
    assert len(computed) == len(set(computed))


def test_the_codec_carries_values_exactly():
    plain = {1: (0.1, -np.inf, "é\n", None), "when": [date(2024, 2, 29), datetime(2024, 1, 1, 5)]}
    array, frame = np.random.default_rng(0).normal(size=(3, 2)), pl.DataFrame({"a": [1.5, None]})
    result = Result(Summary(text="Fine."), {"t": frame}, [Notice("code", "Mind.")])

    plain_again, array_again, result_again = decode(encode([plain, array, result]))

    assert plain_again == plain
    assert np.array_equal(array_again, array)
    assert (result_again.summary, result_again.warnings) == (result.summary, result.warnings)
    assert result_again.tables["t"].equals(frame)


def test_the_codec_builds_no_foreign_class():
    with pytest.raises(TypeError, match="not one of this project's"):
        decode(b'["dataclass", "pathlib:Path", ["dict", []]]\n')
