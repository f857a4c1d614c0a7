"""A result is the same kind of thing wherever it was made."""

import os
import pickle

import pytest

import trendsmith
from service.methods import all_methods
from tests.support.bends import TENT_CSV


@pytest.mark.parametrize("name", all_methods())
def test_a_fit_in_this_process_gives_what_the_server_gives(client, name):
    example = all_methods()[name].example()
    table = example["data"].pop("table")

    ours, theirs = (fit(name, table, **example) for fit in (trendsmith.fit, client.fit))

    for part in ("summary", "warnings", "tables"):
        assert ours.document[part] == theirs.document[part]
    assert ours.provenance["params"] == theirs.provenance["params"]


def test_a_pickle_of_a_servers_result_holds_no_key_and_outlives_the_job(client):
    job = client.fit("trend_filter", TENT_CSV.encode(), params={"lambda": 0.01}).job_id
    result = client.jobs.result(job, tables=False)
    plot, kept = result.plot(), pickle.dumps(result)

    assert os.environ["TRENDSMITH_API_KEY"].encode() not in kept
    assert pickle.loads(kept).csv("knots") == result.csv("knots")  # by the environment's key
    client.jobs.delete(job)
    again = pickle.loads(kept)
    assert (again.table("knots")["time"], again.plot()) == (["2024-01-11"], plot)
