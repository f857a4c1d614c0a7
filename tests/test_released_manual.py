"""Programs keep working: the examples of each released manual run against today's code."""

import pytest

from tests.support.manual import ROOT, run_snippets

PAGES = sorted((ROOT / "tests/released").glob("*/*.md"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_its_examples_still_run(server, page, tmp_path):
    run_snippets(page, server.new_user(), tmp_path)


def test_its_import_paths_still_lead_somewhere():
    import workers.health  # noqa: F401
    from solvers import ConvergenceError, fit_trend, trend_path  # noqa: F401
    from workers.local import run_locally

    table = {"t": [1, 2, 3, 4], "y": [2, 4, 6, 8]}
    request = {"method": "trend_filter", "data": {"table": table}, "params": {"lambda": 1}}
    assert run_locally(request, sharded=True).tables["trend"]["fitted"].to_list() == pytest.approx(
        table["y"]
    )
