"""Calls to a server, and their errors."""

import json
import os
import re
import secrets
import ssl
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import httpx

from upcross.errors import InputError, UpcrossError

# The client's branches of the exception tree.


class ServerError(UpcrossError):
    """An answer that is not what was asked for. The message is the server's own, where it gave one."""

    def __init__(self, message: str, status: int | None = None, request_id: str | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.request_id = request_id


class UnreachableError(UpcrossError, ConnectionError):
    """No server answers, or its answers keep being cut short."""


class JobError(UpcrossError):
    """A job that failed or was cancelled."""

    def __init__(self, message: str, job: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.job = job


# HTTP to one server: its address and key, its errors, and which requests are tried again.


Json = dict[str, Any]

DEFAULT_URL = "http://127.0.0.1:8000"
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_PASSING = (429, 502, 503, 504)  # a server that is busy, or that it or its database cannot be reached
_NOT_TLS = ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE")  # what OpenSSL makes of plain HTTP, before 3.2 and since
_FIRST_PAUSE = 0.05  # s
_LONGEST_PAUSE = 2.0  # s
_CONNECT_SECONDS = 10.0


def segment(what: str, name: str | int) -> str:
    """A name as one step of a path. Escaping would not do, since servers route on the decoded path."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}", text := str(name)):
        raise InputError(
            f"{text[:80]!r} cannot name a {what}. Use up to 64 letters, digits, dots, hyphens and underscores, "
            "starting with a letter or a digit."
        )
    return text


def given(options: Mapping[str, Any]) -> Json:
    return {name: value for name, value in options.items() if value is not None}


class Patience:
    """Pauses between tries, each longer than the last, for `seconds` from the first failure."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._pause = _FIRST_PAUSE
        self._deadline: float | None = None

    def pause_or_raise(self, error: UpcrossError, at_least: float = 0.0) -> None:
        self._deadline = self._deadline or time.monotonic() + self._seconds
        if (left := self._deadline - time.monotonic()) <= 0:
            raise error
        time.sleep(min(max(self._pause, at_least), left))
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)


class Connection:
    def __init__(self, url: str | None, *, key: str | None, timeout: float, retry_seconds: float) -> None:
        address = _address(url or os.environ.get("UPCROSS_URL") or DEFAULT_URL)
        key = key or os.environ.get("UPCROSS_API_KEY") or os.environ.get("UPCROSS_READ_KEY")
        if key and not re.fullmatch(r"[!-~]+", key):
            raise InputError("The key cannot go in a header. Give it in printable ASCII, with no space or line end.")
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self.retry_seconds = retry_seconds
        self._answered = False
        self.http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {key}"} if key else None,
            timeout=httpx.Timeout(timeout, connect=min(timeout, _CONNECT_SECONDS)),
            verify=_trusted_authorities() if address.scheme == "https" else True,
            trust_env=address.host not in _LOOPBACK,  # a proxy's loopback is not ours
        )

    def send(self, method: str, path: str, *, stream: bool = False, **request: Any) -> httpx.Response:
        """A successful answer. A request is sent again if its answer is lost, under a key that makes that safe."""
        if method != "GET":
            request["headers"] = {"Idempotency-Key": secrets.token_hex(16), **request.get("headers", {})}
        patience = Patience(self.retry_seconds)
        while True:
            try:
                response = self.http.send(self.http.build_request(method, path, **request), stream=stream)
                self._answered = True
                if response.is_success:
                    return response
                response.read()
            except httpx.RequestError as error:
                if refusal := self._tls_refusal(error):
                    raise refusal from error
                unsent = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
                failure = self._unreachable(error, unsent=unsent)
                # A server that never answered is more likely absent than restarting.
                if unsent and not self._answered:
                    raise failure from error
                patience.pause_or_raise(failure)
                continue
            if response.status_code not in _PASSING:
                raise self._refusal(response)
            wait = response.headers.get("Retry-After", "")
            patience.pause_or_raise(self._refusal(response), int(wait) if wait.isdecimal() else 0)

    def call(self, method: str, path: str, body: Json | None = None, **request: Any) -> Json:
        """The JSON of an answer."""
        if body is not None:
            request["content"] = json.dumps(body, default=_plain)
            request["headers"] = {"Content-Type": "application/json", **request.get("headers", {})}
        return self.json_of(self.send(method, path, **request))

    def json_of(self, response: httpx.Response) -> Json:
        with suppress(ValueError):
            if isinstance(answer := response.json(), dict):
                return answer
        raise self.foreign(response)

    def items(self, path: str) -> Iterator[Json]:
        """Every item of a list, page after page."""
        page = self.call("GET", path)
        yield from page["items"]
        while page["next"] is not None:
            page = self.call("GET", path, params={"cursor": page["next"]})
            yield from page["items"]

    def foreign(self, response: httpx.Response) -> ServerError:
        moved = f" It points to {response.headers['Location']}." if response.has_redirect_location else ""
        return ServerError(
            f"{self.url} answered {response.status_code} {response.reason_phrase}, but not as upcross does.{moved} "
            "Check the URL, and any proxy on the way.",
            response.status_code,
        )

    def _refusal(self, response: httpx.Response) -> ServerError:
        if response.headers.get("Content-Type") != "application/problem+json":
            return self.foreign(response)
        detail = str(response.json().get("detail"))
        if response.status_code == 401:
            detail += " This client takes its key from UPCROSS_API_KEY or UPCROSS_READ_KEY, unless it is given one."
        return ServerError(detail, response.status_code, response.headers.get("X-Request-Id"))

    def _tls_refusal(self, error: BaseException) -> UnreachableError | None:
        """A server that answers, but with which no try will ever agree."""
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, ssl.SSLError):
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, ssl.SSLCertVerificationError):
            return UnreachableError(
                f"The certificate of {self.url} is not trusted ({cause.verify_message.rstrip('.')}). Use the host name "
                "that it was made for, and if it comes from an authority of your own, set SSL_CERT_FILE to that one's."
            )
        if isinstance(cause, ssl.SSLError) and cause.reason in _NOT_TLS:
            return UnreachableError(
                f"The server at {self.url} does not speak TLS. Use http://, or its proxy's address."
            )
        return None

    def _unreachable(self, error: httpx.RequestError, *, unsent: bool) -> UnreachableError:
        cause = str(error).rstrip(".") or type(error).__name__
        if unsent:
            return UnreachableError(
                f"No server answers at {self.url} ({cause}). Start one with `upcross serve`, or set UPCROSS_URL "
                "to the address of yours."
            )
        return UnreachableError(
            f"The connection to {self.url} was lost before the answer came ({cause}). The server may have acted "
            "on the request: check, and send it again if not."
        )


def _address(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        if (address := httpx.URL(url)).scheme in ("http", "https") and address.host and not address.query:
            return address
    raise InputError(f"The server's URL cannot be used. Write it in full, as in {DEFAULT_URL}.")


def _trusted_authorities() -> ssl.SSLContext:
    """Those of SSL_CERT_FILE or SSL_CERT_DIR, which httpx would pass over along with the proxies."""
    try:
        return httpx.create_ssl_context()
    except OSError as error:
        raise InputError(
            f"SSL_CERT_FILE cannot be used ({error.strerror}). Set it to a file of PEM certificates, or unset it."
        ) from None


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays as JSON takes them."""
    if not hasattr(value, "tolist"):
        raise InputError(f"A {type(value).__name__} cannot be sent as an option. Give a number, a text or a list.")
    return value.tolist()
