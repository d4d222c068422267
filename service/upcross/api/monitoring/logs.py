"""Logs on standard error: a JSON object a line, or plain text on a terminal."""

import json
import logging
import os
import sys
from collections.abc import Sequence
from contextvars import ContextVar
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

from upcross.api.settings import Settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
_NUMBER = int | float
_SHORT_LINE = 1024  # characters, of up to four bytes: Linux writes 4,096 bytes to a pipe in one piece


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


class _SharedHandler(logging.StreamHandler[TextIO]):
    """Several processes write to one log in turn, since a pipe takes a long line, such as a traceback, in pieces."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._turn = os.open(folder, os.O_RDONLY)

    def emit(self, record: logging.LogRecord) -> None:
        import fcntl

        # A pipe takes a short line whole. A worker that freezes in its turn holds up the others until it is replaced.
        is_long = len(self.format(record)) > _SHORT_LINE
        fcntl.flock(self._turn, fcntl.LOCK_EX if is_long else fcntl.LOCK_SH)
        try:
            super().emit(record)
        finally:
            fcntl.flock(self._turn, fcntl.LOCK_UN)


def configure_logging(settings: Settings, *, shared_by: Path | None = None) -> None:
    """`shared_by` is the folder of a server of several processes."""
    terminal = sys.stderr.isatty()
    handler = logging.StreamHandler() if shared_by is None else _SharedHandler(shared_by)
    handler.setFormatter(Formatter(settings.secrets, plain=terminal))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    sys.unraisablehook = _log_unraisable
    # A line for each request would bury what a person at a terminal is there to read.
    logging.getLogger("upcross").setLevel((settings.log_level or ("warning" if terminal else "info")).upper())
