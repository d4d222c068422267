"""The `upcross` command in a process of its own, in a pipe or on a terminal."""

import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tests.servers import clean_environment

UPCROSS = str(Path(sys.executable).with_name("upcross"))


def environment(url):
    return clean_environment() | {"UPCROSS_URL": url, "TERM": "xterm", "COLUMNS": "120"}


def run(url, *arguments, status=0, **options):
    options = {"text": True, "capture_output": True, "env": environment(url)} | options
    done = subprocess.run([UPCROSS, *map(str, arguments)], **options)
    assert done.returncode == status, done.stderr
    return done


def on_terminal(url, *arguments):
    """All that the command writes to its terminal."""
    ours, theirs = pty.openpty()
    screen = b""
    with subprocess.Popen([UPCROSS, *map(str, arguments)], stdout=theirs, stderr=theirs, env=environment(url)):
        os.close(theirs)
        with suppress(OSError):  # how Linux says that the other end has closed
            while chunk := os.read(ours, 65536):
                screen += chunk
    os.close(ours)
    return screen.decode()


def table(output):
    header, *rows = (line.split("\t") for line in output.splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]
