"""What people get: boards, reports, links, and messages in which users' text stays text."""

import json
import re

import numpy as np
import polars as pl
import pytest
import requests

import trendsmith
from service.methods import all_methods
from service.webhooks.letters import write_letter
from tests.support.api import Api, eventually, expect
from tests.support.jobs import NUMBERS, regions_csv
from tests.support.shared import shared_file

NASTY = "<!channel> <at>all</at> [x](http://e.test) {{DATE(2020-01-01T00:00:00Z)}}\r\nBcc: a@e.test"


def open_link(url, **query):
    with requests.Session() as session:
        session.trust_env = False
        return session.get(url, params=query, timeout=120)


def test_every_rising_prefecture_is_named_and_leads_the_board():
    table = pl.read_csv(shared_file("data/covid_japan_prefectures.csv")).head(307).tail(120)
    result = trendsmith.fit("trendiness", table)
    board, latest = result.board(), result.to_polars("latest")
    rising = set(
        latest.filter(pl.col("tdi") > 0.75, pl.col("label") != "too rare to judge")["series"]
    )

    assert len(rising) > 12
    assert {row["series"] for row in board["rows"] if row["tone"] != "calm"} == rising
    assert {row["series"] for row in board["rows"][: len(rising)]} == rising
    assert all(name in result.summary["text"] for name in rising)
    assert sum(map(int, re.findall(r"\d+", board["sentence"])[1:])) == 47
    for row in board["rows"]:
        assert row["recent"] == table[row["series"]].tail(28).to_list()


def test_the_states_in_which_delta_took_off_have_a_row_each():
    data = {
        "time": "date",
        "key": "variant",
        "value": "count",
        "by": "place",
        "as_of": "2021-06-07",
    }
    file = shared_file("data/replay/variants_us.csv")
    board = trendsmith.fit(
        "surveillance", file, data=data, params={"pool": True, "curves": False}
    ).board()

    assert len(board["rows"]) == len({row["group"] for row in board["rows"]}) == 26
    assert ("Missouri", "21J", "alert") in [
        (r["group"], r["series"], r["tone"]) for r in board["rows"][:5]
    ]


@pytest.mark.parametrize("method", [name for name in all_methods() if name != "probe"])
def test_every_method_has_a_report_that_says_what_it_rests_on(api, method):
    example = all_methods()[method].example()
    table = pl.DataFrame(example["data"]["table"])
    api.upload(table.write_csv().encode(), "<b>mine")
    data = example["data"] | {"table": None, "dataset": "<b>mine"}
    result = api.fit(method, data, **example["params"])

    facts = api.get(f"/v1/jobs/{result['id']}/report.html").text.partition("</p>")[0]

    assert "&lt;b&gt;mine, version" in facts
    assert f"{len(table):,} rows" in facts
    if "time" in data and method != "density_spline":
        assert f" to {table[data['time']].max()}" in facts
    assert expect(api.get(f"/v1/web/charts/{result['id']}"))["series"][0]["rows"]


def test_a_link_opens_one_report_and_nothing_else_until_it_expires(server, api):
    table = pl.read_csv(regions_csv(35)).unpivot(index="week", variable_name="region")
    job = api.fit(
        "trendiness", {"table": table.to_dict(as_series=False), "time": "week", "by": "region"}
    )
    path = f"/v1/jobs/{job['id']}/links"
    link = expect(api.post(path), 201)
    token = link["url"].rpartition("/")[2]

    page = open_link(link["url"])
    assert "Of 4 groups: 1 with an alert" in page.text and 'href="?group=South"' in page.text
    assert "<b>South</b>" in open_link(link["url"], group="South").text
    assert (page.headers["Cache-Control"], page.headers["Referrer-Policy"]) == (
        "no-store",
        "no-referrer",
    )
    expect(Api(api.url, token).get(f"/v1/jobs/{job['id']}"), 401)
    assert (
        token
        not in str(server.sql("SELECT * FROM links"))
        + str(api.items(path))
        + server.log_file.read_text()
    )
    server.sql("UPDATE links SET expires_at = now() WHERE id = %s", link["id"])
    assert (open_link(link["url"]).status_code, open_link(link["url"] + "x").status_code) == (
        404,
        404,
    )


def test_chat_and_mail_keep_users_text_as_text(user, receiver, mailbox):
    user.upload(regions_csv(35, ["<!here> *a*", "b"]), "weekly")
    job = {"method": "trendiness", "data": {"dataset": "weekly"}}
    schedule = expect(
        user.post("/v1/schedules", json={"name": NASTY, "cron": "0 0 1 1 *", "job": job}), 201
    )
    for target in (
        {"format": "slack"},
        {"format": "teams", "link": False},
        {"url": "mailto:a@Agency.test"},
    ):
        expect(user.post("/v1/webhooks", json={"url": receiver.url, **target}), 201)

    user.wait(expect(user.post(f"/v1/schedules/{schedule['id']}/run"), 202))

    [(recipients, mail)] = eventually(lambda: mailbox.mails)
    eventually(lambda: len(receiver.calls) == 2)
    slack, teams = sorted(receiver.messages(), key=lambda message: "attachments" in message)
    *texts, link = (block["text"] for block in slack["blocks"])
    assert {text["type"] for text in texts} == {"plain_text"} and slack["mrkdwn"] is False
    assert "&lt;!here&gt;" in json.dumps(texts) and "<" not in json.dumps([texts, slack["text"]])
    assert re.fullmatch(r"<http://[^|]+/shared/[\w-]+\|Open the result>", link["text"])
    card = teams["attachments"][0]["content"]
    assert {run["type"] for block in card["body"] for run in block["inlines"]} == {"TextRun"}
    assert (card["actions"], re.search(r"<at|\{\{DATE", str(card))) == ([], None)
    assert (recipients, mail["Bcc"]) == (["a@Agency.test"], None)
    assert "<!here>" not in next(mail.iter_attachments()).get_content()


@pytest.mark.parametrize(
    "url",
    [
        "mailto:a@e.test",
        "mailto:a@agency.test.e.test",
        "mailto:a@agency.test?bcc=a@e.test",
        "mailto:a%0d%0a@agency.test",
        "mailto:e.test!a%25e.test@agency.test",
    ],
)
def test_mail_goes_only_to_plain_addresses_in_allowed_domains(user, url):
    assert expect(user.post("/v1/webhooks", json={"url": url}), 422)["field"] == "url"


def test_a_server_without_mail_says_how_to_get_it(api):
    assert (
        "SMTP_URL"
        in expect(api.post("/v1/webhooks", json={"url": "mailto:a@b.test"}), 422)["detail"]
    )


def test_a_trial_tells_nobody(user, receiver):
    webhook = expect(user.post("/v1/webhooks", json={"url": receiver.url}), 201)
    user.wait(
        expect(user.post("/v1/jobs?notify=false", json={"method": "probe", "data": NUMBERS}), 202)
    )
    assert user.items(f"/v1/webhooks/{webhook['id']}/deliveries") == []


def test_the_sparkline_of_an_excess_ends_in_the_count_that_raised_it():
    counts = np.random.default_rng(0).poisson(20, 40).tolist()
    table = {"t": list(range(40)), "calm": counts, "high": [*counts[:-1], 200]}
    first = trendsmith.fit("excess", table, data={"time": "t"}).board()["rows"][0]

    assert (first["tone"], first["recent"]) == ("alert", table["high"][-28:])


def test_a_link_to_groups_without_a_board_names_them_all_and_outlives_retention(server, api):
    points = np.random.default_rng(0).normal(size=(60, 2)).T.tolist()
    table = {"site": ["a", "b"] * 30, "x": points[0], "y": points[1]}
    linked, other = (api.fit("forward_search", {"table": table, "by": "site"}) for _ in range(2))
    link = expect(api.post(f"/v1/jobs/{linked['id']}/links", json=[]), 201)

    for job in (linked, other):
        server.sql("UPDATE jobs SET finished_at = '2020-01-01' WHERE id = %s", job["id"])
    eventually(lambda: api.get(f"/v1/jobs/{other['id']}").status_code == 410)

    assert 'href="?group=b"' in open_link(link["url"]).text


def test_a_refused_recipient_is_named_and_the_others_get_their_mail(user, mailbox):
    url = "mailto:gone@agency.test,here@agency.test"
    path = f"/v1/webhooks/{expect(user.post('/v1/webhooks', json={'url': url}), 201)['id']}"
    expect(user.post(f"{path}/test"), 202)

    [attempt] = eventually(lambda: user.items(f"{path}/deliveries")[0]["attempts"])

    assert "refused gone@agency.test" in attempt["error"]
    assert mailbox.mails[-1][0] == ["here@agency.test"]


def test_an_alert_reaches_people_with_its_doubts():
    data = {
        "headline": "X grows",
        "alerts": [{"group": None, "text": "X is up."}],
        "doubts": ["Few."],
    }
    letter = write_letter({"type": "alerts.new", "data": data}, "Weekly", None)
    assert letter.paragraphs == ["X grows", "X is up.", "Doubt: Few."]
