"""From a published file to a colleague's screen, with nobody at the keyboard in between."""

import json
import re

from playwright.sync_api import expect

from tests.support import api as http
from tests.support.api import eventually
from tests.support.jobs import fall_due, regions_csv
from tests.support.outside import FileServer


def schedule_on_the_page(visitor, source=""):
    visitor.api.upload(regions_csv(30), "weekly")
    job = visitor.api.fit("trendiness", {"dataset": "weekly"})
    visitor.open(f"/jobs/{job['id']}/schedule")
    visitor.field("Source URL").fill(source)
    visitor.button("Create the schedule").click()
    visitor.await_heading("Trendiness of weekly")
    return f"/v1/schedules/{visitor.api.items('/v1/schedules')[0]['id']}"


def test_a_changed_file_reaches_chat_and_mail_with_a_link_that_can_be_revoked(
    probe_server, probe_visitor, receiver, mailbox
):
    visitor, page, user = probe_visitor, probe_visitor.page, probe_visitor.api

    def run():
        started = fall_due(probe_server, user, schedule)
        return started["job_id"] and user.wait(user.job({"id": started["job_id"]}))

    with FileServer(regions_csv(30)) as files:
        schedule = schedule_on_the_page(visitor, f"{files.url}/moved")
        for way, address in (("Slack", receiver.url), ("Mail", "duty@agency.test")):
            visitor.field("Tell by").select_option(label=way)
            visitor.field("Address").fill(address)
            visitor.button("Add").click()
            expect(page.get_by_role("rowheader", name=way)).to_be_visible()
        page.get_by_role("row", name="Slack").get_by_role("button", name="Send a test").click()
        expect(page.get_by_text("It was accepted.")).to_be_visible()
        run()
        files.content = regions_csv(35)
        run()
        [(recipients, mail)] = eventually(lambda: mailbox.mails)
        _, alert = eventually(lambda: receiver.messages()[1:] and receiver.messages())

        link = re.search(r"<(http[^|]+)\|", json.dumps(alert))[1]
        assert (recipients, mail["Subject"]) == (["duty@agency.test"], alert["text"])
        assert "North" in next(mail.iter_attachments()).get_content()
        page.evaluate("sessionStorage.clear()")
        page.goto(link)
        expect(page.locator(".changes")).to_have_text("Since the last run, new alerts: North.")
        expect(page.locator(".board tr").nth(1)).to_contain_text(re.compile(r"North\s+alert"))
        assert visitor.fits_a_narrow_screen()

        visitor.open(schedule.removeprefix("/v1"))
        expect(page.get_by_text("Of 4 series: 1 with an alert")).to_have_count(
            2
        )  # and in the history
        for left in (1, 0):
            visitor.button("Revoke").first.click()
            expect(visitor.button("Revoke")).to_have_count(left)
        assert page.goto(link).status == 404

        assert (run(), files.answered[-1]) == (None, 304)
        assert run() is None
        page.goto(f"{user.url}/#{schedule.removeprefix('/v1')}")
        expect(page.locator("main > .note")).to_contain_text(
            "No new data: they still end at 2024-08-26"
        )
    titles = eventually(lambda: [each["text"] for each in receiver.messages()[2:]])
    assert titles == ["Trendiness of weekly: No new data"]
    assert link.rpartition("/")[2] not in probe_server.log_file.read_text()


def test_this_weeks_file_goes_to_the_schedule_whatever_its_name(probe_visitor):
    visitor, page = probe_visitor, probe_visitor.page
    schedule = schedule_on_the_page(visitor)
    with page.expect_file_chooser() as choosing:
        visitor.button("Upload this week’s file").click()
    choosing.value.set_files(
        {"name": "weekly (1).csv", "mimeType": "text/csv", "buffer": regions_csv(35)}
    )

    expect(page.locator(".board tbody tr").first).to_contain_text("alert: growing")
    assert http.expect(visitor.api.get(f"{schedule}/latest"))["coverage"]["last"] == "2024-08-26"
    assert {each["name"] for each in visitor.api.items("/v1/datasets")} == {"weekly"}

    visitor.button("North").click()
    chart = page.locator(".card", has=page.get_by_role("heading", name="North")).locator(".chart")
    expect(chart.locator(".when")).to_have_text("2024-08-26")
    chart.locator(".canvas").hover(position={"x": 52, "y": 50})
    expect(chart.locator(".when")).to_have_text("2024-01-01")
    expect(chart.locator(".legend")).to_contain_text("seen 100")
    assert visitor.fits_a_narrow_screen()
