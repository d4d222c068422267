"""An HTTP proxy on loopback that spoils the answers which a test tells it to."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pyarrow as pa


class Proxy(ThreadingHTTPServer):
    def __init__(self, upstream):
        super().__init__(("127.0.0.1", 0), Handler)
        self.upstream = upstream
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.route = ""
        self.faults = iter(())
        self.seen = []

    def spoil(self, route, faults):
        """Give the next requests whose path ends in `route` to these functions, one each."""
        self.route = route
        self.faults = iter(faults)
        self.seen = []


class Handler(BaseHTTPRequestHandler):
    def serve(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        url = httpx.URL(self.path)
        fault = whole
        if url.path.endswith(self.server.route):
            self.server.seen.append(dict(url.params))
            fault = next(self.server.faults, whole)
        with suppress(ConnectionError):
            fault(self)

    do_GET = do_POST = do_PUT = serve

    def forward(self):
        headers = {name: value for name, value in self.headers.items() if name != "Host"}
        return self.server.upstream.request(self.command, self.path, content=self.body, headers=headers)

    def answer(self, status, headers, body, promised=None):
        self.send_response_only(status)
        for name, value in headers.items():
            if name.lower() not in ("content-length", "transfer-encoding"):
                self.send_header(name, value)
        self.send_header("Content-Length", len(body) if promised is None else promised)
        self.end_headers()
        self.wfile.write(body)


def whole(handler):
    answer = handler.forward()
    handler.answer(answer.status_code, answer.headers, answer.content)


def cut(share):
    """The connection closes after this share of the body."""

    def fault(handler):
        answer = handler.forward()
        size = len(answer.content)
        handler.answer(answer.status_code, answer.headers, answer.content[: int(share * size)], size)

    return fault


def ended_after_one_batch(handler):
    """Neither HTTP nor Arrow shows that anything is missing."""
    answer = handler.forward()
    source = pa.BufferReader(answer.content)
    pa.ipc.open_stream(source).read_next_batch()
    handler.answer(200, answer.headers, answer.content[: source.tell()])


def lost(handler):
    """The server acts, and the caller hears nothing."""
    handler.forward()


def refused(status, **headers):
    """The server never sees the request."""
    return lambda handler: handler.answer(status, headers, b"<h1>Not now</h1>")


@contextmanager
def proxied(url, tls=None):
    with httpx.Client(base_url=url, timeout=300, trust_env=False) as upstream, Proxy(upstream) as proxy:
        if tls is not None:
            proxy.socket = tls.wrap_socket(proxy.socket, server_side=True)
            proxy.url = proxy.url.replace("http", "https")
        threading.Thread(target=proxy.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
