"""The server's port."""

import logging
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version

from upcross.errors import InputError

log = logging.getLogger("upcross.api.server")

_GLANCE_SECONDS = 0.02


@contextmanager
def bound(host: str, port: int) -> Iterator[socket.socket]:
    """A socket that holds the port, but refuses connections until the server listens on it."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, proto=socket.IPPROTO_TCP)
        family, kind, protocol, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{host!r} is not an address of this machine ({error}). Choose another --host.") from None
    with socket.socket(family, kind, protocol) as listener:
        if sys.platform != "win32":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind(address)
        except OSError as error:
            remedy = "Choose another --host or --port, or stop the program that uses this one."
            raise InputError(f"Cannot listen on {host} port {port}: {error.strerror}. {remedy}") from None
        yield listener


def announce_once_listening(listener: socket.socket, on_ready: Callable[[str], None] | None) -> None:
    """Say that requests are answered, on a thread of its own, once the port takes a connection."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"

    def is_listening() -> bool:
        with socket.socket(listener.family) as caller:
            return caller.connect_ex((host, port)) == 0

    def announce() -> None:
        while not is_listening():
            if listener.fileno() < 0:  # the server has given up
                return
            time.sleep(_GLANCE_SECONDS)
        log.info("serving", extra={"url": url, "release": version("upcross")})
        if on_ready is not None:
            on_ready(url)

    threading.Thread(target=announce, daemon=True).start()
