"""The client's branches of the exception tree."""

from typing import Any

from upcross.errors import UpcrossError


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
