"""What makes a write safe to repeat: a row, saved with it, that tells a repeat what the first one did."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import sqlalchemy as sa

from upcross_store.database import Database
from upcross_store.errors import ConflictError
from upcross_store.tables import receipts


def key_or_new(key: str | None) -> str:
    """A write that comes with no key gets one, so that the store itself can repeat it after a lost answer."""
    return secrets.token_hex(16) if key is None else key


@dataclass(frozen=True)
class Receipt:
    scope: str  # the kind of write and what it acts on; each has keys of its own
    key: str
    request: str  # whatever else was asked, or a digest of that

    @classmethod
    def of(cls, scope: str, key: str | None, request: str = "") -> Self:
        return cls(scope, key_or_new(key), request)

    def result(self, connection: sa.Connection) -> str | None:
        """What this write gave before, or None if it is new."""
        earlier = connection.execute(receipts.select().filter_by(scope=self.scope, key=self.key)).first()
        if earlier is None:
            return None
        if earlier.request != self.request:
            raise ConflictError("This Idempotency-Key came with a different request. Use a new key for a new request.")
        return str(earlier.result)

    def issue(self, connection: sa.Connection, result: str = "") -> None:
        row = {"scope": self.scope, "key": self.key, "request": self.request, "result": result}
        connection.execute(receipts.insert(), row)


def change_once(database: Database, receipt: Receipt, change: Callable[[sa.Connection], None]) -> None:
    """Make a change that gives no result, unless it has been made."""

    def write(connection: sa.Connection) -> None:
        if receipt.result(connection) is None:
            change(connection)
            receipt.issue(connection)

    database.write_once(write)


def change_part_once(
    database: Database, scope: str, part: str, key: str | None, change: Callable[[sa.Connection], None], asked: str = ""
) -> None:
    """The same for one part of a name, such as a version of a model. All its parts share one set of keys."""
    receipt = Receipt.of(scope, key, f"{part} {asked}")
    former = Receipt(f"{scope}{part}", receipt.key, asked)  # as upcross 1.1 wrote it, with a set for each part

    def change_unless_done(connection: sa.Connection) -> None:
        if former.result(connection) is None:
            change(connection)

    change_once(database, receipt, change_unless_done)


def deleted_since(what: str) -> ConflictError:
    return ConflictError(f"This Idempotency-Key made {what}, which has been deleted since. Use a new key.")
