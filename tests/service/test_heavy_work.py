"""Heavy and mistaken requests, and that they hold up nobody else."""

import asyncio
import os
import select
import socket
from contextlib import ExitStack
from pathlib import Path
from tempfile import gettempdir

import pytest
from pydantic import ValidationError

from service.cores import usable_cores
from service.http.work.turns import Turns
from service.jobs.requests import REQUESTS
from tests.support.api import eventually, expect
from tests.support.jobs import LINE, LINE_CSV, line_job
from tests.support.server import is_gone


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"params": {"graph": [0] * 2_000_000}}, "params.graph.0"),
        ({"data": {"table": LINE, "where": {"y": [[]] * 100_000}}}, "data.where.y.0"),
        ({"data": {"table": LINE, "where": {str(n): {} for n in range(100_000)}}}, "data.where.0"),
    ],
)
def test_a_long_list_of_mistakes_is_refused_at_its_first(api, change, field):
    request = line_job() | change
    with pytest.raises(ValidationError) as caught:
        REQUESTS["trend_filter"].model_validate(request)

    assert caught.value.error_count() < 20
    assert expect(api.post("/v1/jobs", json=request), 422)["field"] == field


def test_thousands_of_unknown_fields_are_counted_and_not_listed(api):
    request = line_job() | {"params": {f"x{n}": 0 for n in range(5000)}}
    assert "5,000 faults" in expect(api.post("/v1/jobs", json=request), 422)["detail"]


def test_a_name_that_would_swell_the_answer_is_refused_with_the_remedy(api):
    table = {"t": LINE["t"], "n" * 3000: LINE["y"]}
    assert "data.rename" in api.refusal("trend_filter", {"table": table}, horizon=99_000)
    renamed = api.fit("trend_filter", {"table": table, "rename": {"nn*": "short"}})
    assert set(renamed["tables"]["trend"]["series"]) == {"short"}


def test_thousands_of_patterns_and_a_long_graph_are_checked(api):
    wide = {f"s{n}x": [1, 2, 4] for n in range(2001)} | {"t": [1, 2, 3]}
    data = {"table": wide, "time": "t", "exclude": [f"S{n}*X" for n in range(1, 2001)]}
    path = {"id": [f"N{n}" for n in range(20_001)], "y": [1] + [None] * 20_000}
    graph = [[f"n{n}", f"n{n + 1}"] for n in range(19_999)]

    assert set(api.fit("trend_filter", data, **{"lambda": 1})["tables"]["trend"]["series"]) == {
        "s0x"
    }
    assert "'N20000'" in api.refusal("trend_filter", {"table": path, "id": "id"}, graph=graph)


def scratch_files(helper):
    return list(Path(gettempdir()).glob(f"trendsmith-scratch-{helper.pid}-*/*"))


def test_abandoned_workbooks_hold_up_no_other_user_and_leave_nothing_behind(server):
    heavy, other = server.new_user(), server.new_user()
    job = heavy.wait(
        heavy.submit("trend_filter", {"table": LINE}, horizon=100_000, **{"lambda": 1})
    )
    asked = f"GET {job['links']['workbook']} HTTP/1.1\r\nAuthorization: Bearer {heavy.key}\r\n\r\n"
    with ExitStack() as stack:
        address = ("127.0.0.1", heavy.url.rpartition(":")[2])
        links = [stack.enter_context(socket.create_connection(address)) for _ in range(8)]
        for link in links:
            link.sendall(asked.encode())
        busy = eventually(lambda: [p for p in server.helpers() if scratch_files(p)])
        other.upload(LINE_CSV, "line")
        other.fit("trend_filter", {"dataset": "line"}, **{"lambda": 1})
        assert len(select.select(links, [], [], 0)[0]) < len(links)

    def dropped():
        return [line for line in server.log() if line["event"] == "client_left"]

    eventually(lambda: len(dropped()) >= 4)
    eventually(lambda: all(is_gone(p) or p.status() == "sleeping" for p in busy))
    eventually(lambda: not any(scratch_files(p) for p in busy))


def test_a_plot_is_drawn_once_and_still_guarded(server, api):
    job = api.fit("trend_filter", {"table": LINE}, **{"lambda": 1})
    first = api.plot(job["id"])
    server.sql("DELETE FROM result_parts WHERE job_id = %s", job["id"])

    assert api.plot(job["id"]) == first
    expect(server.new_user().get(f"/v1/jobs/{job['id']}/plot.png"), 404)
    expect(api.delete(f"/v1/jobs/{job['id']}"), 204)
    expect(api.get(f"/v1/jobs/{job['id']}/plot.png"), 404)


def test_a_helper_that_was_killed_is_replaced(server, api):
    api.upload(LINE_CSV)
    for helper in (helpers := server.helpers()):
        helper.kill()
    eventually(lambda: not any(helper.is_running() for helper in helpers))
    assert api.upload(LINE_CSV)["rows"] == 12


def test_users_take_turns_and_none_holds_every_slot():
    async def play():
        turns, order, running = Turns(slots=2, per_user=1), [], []

        async def work(user):
            async with turns.turn(user):
                assert user not in running and len(running) < 2
                order.append(user)
                running.append(user)
                await asyncio.sleep(0)
                running.remove(user)

        tasks = [asyncio.create_task(work(user)) for user in "aaaabbbbcd"]
        await asyncio.sleep(0)
        tasks.pop().cancel()
        await asyncio.gather(*tasks)
        return "".join(order)

    order = asyncio.run(play())
    assert (sorted(order), order.index("c") < 5) == (list("aaaabbbbc"), True)


@pytest.mark.parametrize(
    ("files", "most"),
    [
        ({"cpu.max": "50000 100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "100000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu.max": "max 100000"}, None),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_a_containers_quota_counts_as_its_cores(tmp_path, files, most):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    assert usable_cores(tmp_path) == (most or len(os.sched_getaffinity(0)))
