"""A TCP relay on loopback, through which a test makes a database go away, fall silent, or lose an answer."""

import select
import socket
import socketserver
import threading
import time
from contextlib import contextmanager, suppress

import sqlalchemy as sa

COMMITTED = b"C\0\0\0\x0bCOMMIT\0"


class Relay(socketserver.ThreadingTCPServer):
    """`cut` closes every connection. `silent` keeps them open and takes new ones, but passes nothing on.

    `lose` is asked about each transaction as it commits, given all that was sent in it. Where it says yes, the
    database commits, and the connection closes in place of the answer.
    """

    request_queue_size = 128

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), Connection)
        self.target = target
        self.cut = False
        self.silent = False
        self.lose = None
        self.lost = 0


class Connection(socketserver.BaseRequestHandler):
    def handle(self):
        relay = self.server
        sent = b""
        with suppress(OSError), socket.create_connection(relay.target) as upstream:
            other = {self.request: upstream, upstream: self.request}
            for end in other:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                readable = select.select(list(other), [], [], 0.05)[0]
                while relay.silent and not relay.cut:
                    time.sleep(0.02)
                if relay.cut:
                    return
                for end in readable:
                    if not (data := end.recv(1 << 16)):
                        return
                    if end is self.request:
                        sent = data if b"BEGIN ISOLATION" in data or not relay.lose else sent + data
                    elif COMMITTED in data and relay.lose and relay.lose(sent):
                        relay.lost += 1
                        return
                    other[end].sendall(data)


@contextmanager
def relayed(postgres_url):
    """The relay, and the URL of the same database through it."""
    url = sa.make_url(postgres_url)
    with Relay((url.host, url.port or 5432)) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.05], daemon=True).start()
        through = url.set(host="127.0.0.1", port=relay.server_address[1], query={"sslmode": "disable"})
        try:
            yield relay, through.render_as_string(hide_password=False)
        finally:
            relay.cut = True
            relay.shutdown()
