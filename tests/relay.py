"""A TCP relay on loopback, which a test can cut to make the database behind it go away."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

import sqlalchemy as sa


class Relay(socketserver.ThreadingTCPServer):
    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), Connection)
        self.target = target
        self.cut = False


class Connection(socketserver.BaseRequestHandler):
    def handle(self):
        with suppress(OSError), socket.create_connection(self.server.target) as upstream:
            other = {self.request: upstream, upstream: self.request}
            while True:
                readable = select.select(list(other), [], [], 0.05)[0]
                if self.server.cut:
                    return
                for end in readable:
                    if not (data := end.recv(1 << 16)):
                        return
                    other[end].sendall(data)


@contextmanager
def relayed(postgres_url):
    """The relay, and the URL of the same database through it."""
    url = sa.make_url(postgres_url)
    with Relay((url.host, url.port or 5432)) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.05], daemon=True).start()
        through = url.set(host="127.0.0.1", port=relay.server_address[1])
        try:
            yield relay, through.render_as_string(hide_password=False)
        finally:
            relay.cut = True
            relay.shutdown()
