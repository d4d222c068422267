"""Logs on standard error: a JSON object a line, or plain text on a terminal."""

import json
import logging
import sys
from collections.abc import Sequence
from contextvars import ContextVar
from datetime import UTC, datetime

from upcross.api.settings import Settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
_NUMBER = int | float


def redact(text: str, secrets: Sequence[str]) -> str:
    for secret in secrets:
        text = text.replace(secret, "***")
    return text


class Formatter(logging.Formatter):
    """Both forms quote what callers sent, so that none can forge a line or drive a terminal."""

    def __init__(self, secrets: Sequence[str], *, plain: bool) -> None:
        super().__init__()
        self._secrets = secrets
        self._plain = plain

    def format(self, record: logging.LogRecord) -> str:
        facts = {"message": record.getMessage(), "request_id": request_id.get()}
        facts |= {name: value for name, value in vars(record).items() if name not in STANDARD_FIELDS}
        facts = {
            name: value if isinstance(value, _NUMBER) else redact(str(value), self._secrets)
            for name, value in facts.items()
            if value is not None
        }
        trace = redact(self.formatException(record.exc_info), self._secrets) if record.exc_info else ""
        time = datetime.fromtimestamp(record.created, UTC)
        severity = record.levelname.lower()
        if self._plain:
            words = [
                json.dumps(facts.pop("message"))[1:-1],
                *(f"{k}={json.dumps(v)}" for k, v in facts.items()),
            ]
            lines = [f"{time.astimezone():%X} {severity}: {' '.join(words)}", *trace.splitlines()]
            return "\n  ".join(line if line.isprintable() else ascii(line) for line in lines)
        head = {"time": time.isoformat(timespec="milliseconds"), "level": severity, "logger": record.name}
        return json.dumps(head | facts | ({"exception": trace} if trace else {}))


def _log_unraisable(event: "sys.UnraisableHookArgs") -> None:
    """Python itself would print the error of a finaliser as bare lines, with no secret taken out."""
    logging.getLogger(__name__).error("exception ignored", exc_info=event.exc_value)


def configure_logging(settings: Settings) -> None:
    terminal = sys.stderr.isatty()
    handler = logging.StreamHandler()
    handler.setFormatter(Formatter(settings.secrets, plain=terminal))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    sys.unraisablehook = _log_unraisable
    # A line for each request would bury what a person at a terminal is there to read.
    logging.getLogger("upcross").setLevel((settings.log_level or ("warning" if terminal else "info")).upper())
