"""An event as people read it, and as Slack and Teams take it. Users' text stays text in both."""

from dataclasses import dataclass

from service.results import Json
from service.tables.names import tidy

_TITLES = {
    "alerts.new": "New alerts",
    "job.succeeded": "A new result",
    "job.failed": "A run failed",
    "job.cancelled": "A run was cancelled",
    "schedule.refused": "A run could not start",
    "schedule.stale": "No new data",
    "webhook.test": "A test",
}
# These keep a card within the 28 KB that Teams takes.
_MOST_ALERTS, _MOST_DOUBTS, _MOST_LETTERS = 8, 3, 500
_OPEN = "Open the result"


@dataclass(frozen=True, slots=True)
class Letter:
    title: str
    paragraphs: list[str]
    link: str | None


def write_letter(event: Json, subject: str, link: str | None) -> Letter:
    """`subject` is the name of the schedule, or else of the method."""
    data, alerts = event["data"], event["data"].get("alerts", [])
    told = [
        ": ".join(filter(None, [each["group"], each.get("text")])) for each in alerts[:_MOST_ALERTS]
    ]
    more = [f"And {len(alerts) - _MOST_ALERTS} more new alerts."] if alerts[_MOST_ALERTS:] else []
    lead = (
        data.get("headline") if alerts else data["text"] or (data.get("error") or {}).get("detail")
    )
    doubts = [f"Doubt: {each}" for each in data.get("doubts", [])[:_MOST_DOUBTS]]
    paragraphs = [_short(each, _MOST_LETTERS) for each in (lead, *told, *more, *doubts) if each]
    title = ": ".join(filter(None, [subject, _TITLES[event["type"]]]))
    return Letter(_short(title, 140), paragraphs, link)


def for_slack(letter: Letter) -> Json:
    """An incoming webhook's Block Kit. Only `mrkdwn` is parsed, and `<` would begin a mention."""

    def escaped(text: str) -> str:
        return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    def plain(kind: str, text: str) -> Json:
        return {"type": kind, "text": {"type": "plain_text", "text": escaped(text), "emoji": False}}

    is_short = len(escaped(letter.title)) <= 150  # a header's limit
    blocks = [plain("header" if is_short else "section", letter.title)]
    blocks += [plain("section", each) for each in letter.paragraphs]
    if letter.link:
        text = {"type": "mrkdwn", "text": f"<{escaped(letter.link)}|{_OPEN}>", "verbatim": True}
        blocks.append({"type": "section", "text": text})
    return {"text": escaped(letter.title), "mrkdwn": False, "unfurl_links": False, "blocks": blocks}


def for_teams(letter: Letter) -> Json:
    """A workflow's Adaptive Card. Unlike a TextBlock, a TextRun has no Markdown.

    It does read `{{DATE(…)}}`, and `<at>` is how a mention begins.
    """

    def block(text: str, **style: str) -> Json:
        inert = text.replace("{{", "{ {").replace("<", "‹").replace(">", "›")
        return {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": inert, **style}]}

    card = {
        "type": "AdaptiveCard",
        "version": "1.4",
        "body": [
            block(letter.title, weight="bolder", size="medium"),
            *map(block, letter.paragraphs),
        ],
        "actions": [{"type": "Action.OpenUrl", "title": _OPEN, "url": letter.link}]
        if letter.link
        else [],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


def _short(text: str, most: int) -> str:
    text = tidy(text)
    return text if len(text) <= most else f"{text[: most - 1]}…"
