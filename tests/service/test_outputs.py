import io
from xml.etree import ElementTree

import openpyxl
import polars as pl
import pytest

from tests.support.api import expect
from tests.support.jobs import LINE, line_job

AWKWARD = ["=1+1", "$x^$ <b>&", "東京"]


@pytest.fixture(scope="module")
def awkward(api):
    table = {"t": LINE["t"], **dict.fromkeys(AWKWARD, LINE["y"])}
    return api.result(expect(api.post("/v1/jobs", json=line_job(table=table)), 202))


@pytest.fixture(scope="module")
def grouped(api):
    """Lines of slope 2 and −2, and a region with a single row."""
    table = {
        "region": ["north"] * 12 + ["south"] * 12 + ["tiny"],
        "t": LINE["t"] * 2 + [0],
        "y": LINE["y"] + LINE["y"][::-1] + [1],
    }
    return api.result(expect(api.post("/v1/jobs", json=line_job(table=table, by="region")), 202))


def test_a_table_is_the_same_inline_as_json_and_as_csv(api, awkward):
    href, inline = awkward["table_links"]["trend"]["href"], awkward["tables"]["trend"]
    assert expect(api.get(href.replace(".csv", ".json"))) == inline
    assert pl.read_csv(api.get(href).content)["fitted"].to_list() == inline["fitted"]


def test_users_names_stay_text_in_sheets_and_plots(api, awkward):
    job = f"/v1/jobs/{awkward['id']}"
    book = openpyxl.load_workbook(io.BytesIO(api.get(f"{job}/tables.xlsx").content))
    texts = {cell.value for row in book["trend"] for cell in row if cell.data_type == "s"}
    drawn = set(ElementTree.fromstring(api.plot(awkward["id"], "svg")).itertext())

    assert book.sheetnames == list(awkward["tables"])
    assert set(AWKWARD) <= texts & drawn
    assert "'=1+1" in api.get(f"{job}/tables/trend.csv").text


def test_an_unknown_table_is_answered_with_the_known_ones(api, awkward):
    response = api.get(f"/v1/jobs/{awkward['id']}/tables/fit.csv")
    assert "trend" in expect(response, 404)["detail"]


def test_one_bad_group_does_not_fail_the_rest(grouped):
    trend = pl.DataFrame(grouped["tables"]["trend"])
    errors = {group["group"]: group["error"] for group in grouped["groups"]}

    assert trend.filter(group="north")["fitted"].to_list() == pytest.approx(LINE["y"])
    assert trend.filter(group="south")["fitted"].to_list() == pytest.approx(LINE["y"][::-1])
    assert (errors["north"], errors["south"]) == (None, None)
    assert errors["tiny"]["code"] == "invalid_input"
    assert "tiny" in next(w for w in grouped["warnings"] if w["code"] == "group_failed")["message"]


def test_each_fitted_group_has_a_plot_with_its_name(api, grouped):
    assert b"region: north" in api.plot(grouped["id"], "svg")
    assert b"region: south" in api.plot(grouped["id"], "svg", group="south")
    expect(api.get(f"/v1/jobs/{grouped['id']}/plot.png?group=tiny"), 404)


def test_a_job_none_of_whose_groups_can_be_fitted_is_refused_at_once(api):
    response = api.post("/v1/jobs", json=line_job(table=LINE | {"g": LINE["t"]}, by="g"))
    assert "No group can be fitted" in expect(response, 422)["detail"]


def test_a_large_table_is_linked_and_streams_whole(user):
    rows = 600_000  # three stored runs of rows
    user.upload(pl.DataFrame({"y": range(rows)}).write_csv().encode(), "long")

    result = user.fit("probe", {"dataset": "long"})
    response = user.get(result["table_links"]["values"]["href"])

    assert result["tables"] == {}
    assert response.headers["Transfer-Encoding"] == "chunked"
    assert pl.read_csv(response.content)["y"].to_list() == list(range(rows))
