import json
import logging
import os
import sys

import pytest

from upcross.api.monitoring import Formatter
from upcross.api.settings import Settings
from upcross.errors import InputError


@pytest.fixture
def read(monkeypatch):
    def read(**variables):
        for name in [name for name in os.environ if name.startswith("UPCROSS_")]:
            monkeypatch.delenv(name)
        for name, value in variables.items():
            monkeypatch.setenv(f"UPCROSS_{name}", value)
        return Settings.from_environment()

    return read


def test_empty_and_foreign_variables_are_passed_over(read):
    settings = read(READ_KEY="", DASK_SCHEDULER="", URL="http://localhost", SERVICE_PORT="80", THREADS="3")
    assert (settings.read_key, settings.dask_scheduler, settings.threads) == (None, None, 3)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"APIKEY": "hunter2"}, "Rename it to UPCROSS_API_KEY"),
        ({"READ_KEY": "hunter2"}, "unless UPCROSS_API_KEY"),
        ({"READ_KEY": "hunter2", "API_KEY": "hunter2"}, "another key"),
        ({"API_KEY": "hunter2\n"}, "line end"),
        ({"MAX_STREAMS": "hunter2"}, "UPCROSS_MAX_STREAMS"),
        ({"THREADS": "0"}, "UPCROSS_THREADS"),
        ({"WORKERS": "65"}, "UPCROSS_WORKERS .* 64"),
    ],
)
def test_a_mistake_is_refused_without_quoting_the_value(read, variables, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(**variables)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("plain", [False, True])
def test_logs_hold_no_secret_and_no_forged_line(read, plain):
    settings = read(API_KEY="wr1te", READ_KEY="re4d", DATABASE_URL="postgresql://me:p%40ss@localhost/db")
    formatter = Formatter(settings.secrets, plain=plain)
    line = formatter.format(logging.makeLogRecord({"msg": "a\n\x1b[2J wr1te", "path": "/re4d\n/p%40ss"}))
    assert line.isprintable()
    try:
        raise ValueError("\x1b" + "p@ss")
    except ValueError:
        line += formatter.format(logging.makeLogRecord({"exc_info": sys.exc_info()}))
    assert line.count("***") >= 4
    assert not any(text in line for text in ("wr1te", "re4d", "p@ss", "p%40ss", "\x1b"))


def test_a_line_is_one_json_object():
    record = logging.makeLogRecord({"msg": "job %s", "args": ("ended",), "levelname": "INFO", "attempt": 2})
    entry = json.loads(Formatter([], plain=False).format(record))
    assert (entry["message"], entry["level"], entry["attempt"]) == ("job ended", "info", 2)
