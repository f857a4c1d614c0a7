"""One JSON object a line on standard error, from our code and from libraries alike."""

import logging
import re
import sys

import structlog

_SECRETS = re.compile(r"(?<=://)[^/@\s\"]*:[^/@\s\"]*(?=@)|\b(?:tsk|tsl|whsec)_[\w+/=-]+")


class _Formatter(structlog.stdlib.ProcessorFormatter):
    def format(self, record: logging.LogRecord) -> str:
        # We log no secret on purpose; this catches those inside libraries' error messages.
        return _SECRETS.sub("***", super().format(record))


def configure_logs(level: str) -> None:
    context: list[structlog.typing.Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    structlog.configure(
        processors=[*context, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        cache_logger_on_first_use=True,
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        _Formatter(processor=structlog.processors.JSONRenderer(), foreign_pre_chain=context)
    )
    logging.basicConfig(handlers=[handler], level=level.upper(), force=True)
    logging.captureWarnings(True)
    for chatty in ("alembic", "celery", "kombu", "matplotlib", "numba", "PIL", "uvicorn"):
        logging.getLogger(chatty).setLevel(max(logging.WARNING, logging.root.level))
