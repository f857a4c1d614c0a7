"""Mail through the operator's SMTP server, to the domains that the operator allows."""

import re
import smtplib
import ssl
from email.message import EmailMessage
from email.utils import formatdate, parseaddr
from urllib.parse import unquote, urlsplit
from uuid import UUID

from service.errors import InputError
from service.settings import Settings
from service.webhooks.letters import Letter

_ADDRESS = re.compile(
    r"[\w+'-]+(?:\.[\w+'-]+)*@([a-z0-9-]+(?:\.[a-z0-9-]+)*)", re.ASCII | re.IGNORECASE
)
_MOST_RECIPIENTS = 20


def is_mail(url: str) -> bool:
    return url.startswith("mailto:")


def recipients(url: str, settings: Settings) -> list[str]:
    """The addresses of a `mailto:` URL, all permitted."""
    if not (settings.smtp_url and settings.mail_allowed_domains):
        raise InputError(
            "This server sends no mail. Ask the operator to set TRENDSMITH_SMTP_URL and "
            "TRENDSMITH_MAIL_ALLOWED_DOMAINS.",
            field="url",
        )
    addresses = [each.strip() for each in unquote(url.removeprefix("mailto:")).split(",")]
    allowed = [domain.lower() for domain in settings.mail_allowed_domains]
    for address in addresses:
        if not (found := _ADDRESS.fullmatch(address)) or addresses[_MOST_RECIPIENTS:]:
            detail = (
                f"Write up to {_MOST_RECIPIENTS} plain addresses, as in mailto:a@x.org,b@x.org."
            )
            raise InputError(detail, field="url")
        if found[1].lower() not in allowed:
            raise InputError(
                f"Mail may go only to {', '.join(allowed)}. Use an address there.", field="url"
            )
    return addresses


def send_mail(
    url: str, letter: Letter, report: bytes | None, message_id: UUID, settings: Settings
) -> list[str]:
    """Returns the addresses that the server refused, unless it was all. Raises `OSError`."""
    message, sender = EmailMessage(), parseaddr(settings.mail_from)[1]
    message["From"], message["To"] = settings.mail_from, ", ".join(to := recipients(url, settings))
    message["Subject"] = letter.title.replace("=?", "= ?")  # which would begin an encoded word
    message["Date"], message["Auto-Submitted"] = formatdate(), "auto-generated"
    message["Message-ID"] = f"<{message_id}@{sender.rpartition('@')[2]}>"
    link = [f"The result is at\n{letter.link}"] if letter.link else []
    message.set_content("\n\n".join([*letter.paragraphs, *link]))
    if report:
        message.add_attachment(report, "text", "html", filename="report.html")
    with _connect(settings) as server:
        return list(server.send_message(message, sender, to))


def _connect(settings: Settings) -> smtplib.SMTP:
    """Encrypted and verified, unless the server is this machine or its URL ends in `?tls=off`."""
    url, seconds = urlsplit(settings.smtp_url or ""), settings.webhook_timeout_seconds
    host, is_wrapped = url.hostname or "", url.scheme == "smtps"
    if is_wrapped:
        server: smtplib.SMTP = smtplib.SMTP_SSL(
            host, url.port or 465, timeout=seconds, context=ssl.create_default_context()
        )
    else:
        server = smtplib.SMTP(host, url.port or 587, timeout=seconds)
    try:
        if not (is_wrapped or url.query == "tls=off" or host in ("localhost", "127.0.0.1", "::1")):
            server.starttls(context=ssl.create_default_context())
        if url.username:
            server.login(unquote(url.username), unquote(url.password or ""))
    except BaseException:
        server.close()
        raise
    return server
