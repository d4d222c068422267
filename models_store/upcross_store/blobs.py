"""Events and artifacts: bytes kept once, under their SHA-256.

A large blob is written and deleted a part at a time, each in a transaction of its own, so that other writers go on
meanwhile. While no dataset, version or site names it, a row of `loose_blobs` does: a hold that its writer keeps
renewing, or else one that has lapsed, which marks it to be swept away. A crash at any point leaves such a row.
"""

import hashlib
import io
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

import sqlalchemy as sa

from upcross_store.database import Database
from upcross_store.errors import DamagedError, StoreError, UnavailableError
from upcross_store.tables import blobs, datasets, loose_blobs, site_models, sites, versions

# Stored blobs are cut at this size, and a copy replaces them part by part: it cannot change.
PART_BYTES = 8 << 20
HOLD_SECONDS = 120  # for the next part; many times the longest that a write may wait


class Staged:
    """Bytes on their way in."""

    def __init__(self, database: Database, data: bytes) -> None:
        self.sha256 = hashlib.sha256(data).hexdigest()
        self.n_parts = len(range(0, len(data), PART_BYTES))
        self._database = database
        self._data = data
        self._hold = secrets.token_hex(16)

    def keep(self, connection: sa.Connection) -> str:
        """Complete the blob, in the transaction that names it, and give its hash."""
        if self.n_parts > 1:
            self._renew_hold(connection)
        else:
            self._put_part(connection, 0)
        connection.execute(blobs.delete().where(blobs.c.sha256 == self.sha256, blobs.c.part >= self.n_parts))
        return self.sha256

    def take_hold(self, connection: sa.Connection) -> None:
        connection.execute(loose_blobs.delete().filter_by(hold=self._hold))
        until = self._database.now + HOLD_SECONDS
        connection.execute(loose_blobs.insert().values(hold=self._hold, sha256=self.sha256, held_until=until))

    def add_part(self, connection: sa.Connection, *, part: int) -> None:
        self._renew_hold(connection)
        self._put_part(connection, part)

    def let_go(self, connection: sa.Connection) -> None:
        connection.execute(loose_blobs.update().filter_by(hold=self._hold).values(held_until=0))

    def _renew_hold(self, connection: sa.Connection) -> None:
        now = self._database.now
        held = loose_blobs.update().where(loose_blobs.c.hold == self._hold, loose_blobs.c.held_until > now)
        if not connection.execute(held.values(held_until=now + HOLD_SECONDS)).rowcount:
            raise UnavailableError("The server stalled while it stored this, so nothing was saved. Send it again.")

    def _put_part(self, connection: sa.Connection, part: int) -> None:
        """A copy already there is replaced, which mends a damaged one."""
        piece = self._data[part * PART_BYTES : (part + 1) * PART_BYTES]
        connection.execute(blobs.delete().filter_by(sha256=self.sha256, part=part))
        connection.execute(blobs.insert(), {"sha256": self.sha256, "part": part, "data": piece})


@contextmanager
def staged(database: Database, data: bytes) -> Iterator[Staged]:
    """Store what is too large for one short transaction. Unless the block keeps it, it is deleted again."""
    blob = Staged(database, data)
    if blob.n_parts <= 1:
        yield blob
        return
    sweep(database)
    try:
        database.write_once(blob.take_hold)
        for part in range(blob.n_parts):
            database.write_once(partial(blob.add_part, part=part))
        yield blob
    finally:
        with suppress(StoreError):  # the hold then lapses by itself
            database.write_once(blob.let_go)
            sweep(database)


def get(connection: sa.Connection, sha256: str, what: str) -> bytes:
    """Read a part at a time, since a driver holds all of an answer, and PostgreSQL's at twice its size."""
    digest = hashlib.sha256()
    whole = io.BytesIO()  # grows in place, and hands over its bytes without a copy
    for part in _parts(connection, sha256):
        piece = connection.scalar(sa.select(blobs.c.data).filter_by(sha256=sha256, part=part)) or b""
        digest.update(piece)
        whole.write(piece)
    if digest.hexdigest() != sha256:
        raise DamagedError(
            f"The stored copy of {what} is damaged: it does not match its SHA-256 hash, {sha256}. "
            "Restore the database from a backup, or send the same file again."
        )
    return whole.getvalue()


def drop_if_unused(database: Database, connection: sa.Connection, sha256: str) -> None:
    """Delete a small blob now, and leave a large one for `sweep`."""
    if _is_used(database, connection, sha256):
        return
    if len(_parts(connection, sha256)) > 1:
        connection.execute(loose_blobs.insert().values(hold=secrets.token_hex(16), sha256=sha256, held_until=0))
    else:
        connection.execute(blobs.delete().filter_by(sha256=sha256))


def sweep(database: Database) -> None:
    """Delete the blobs that were dropped or abandoned. What a fault keeps it from is left for the next sweep."""
    lapsed = loose_blobs.select().where(loose_blobs.c.held_until <= database.now).limit(1)
    with suppress(StoreError):
        while True:
            with database.read() as connection:
                loose = connection.execute(lapsed).first()
            if loose is None:
                return
            with database.write() as connection:
                parts = [] if _is_used(database, connection, loose.sha256) else _parts(connection, loose.sha256)
                if parts:
                    connection.execute(blobs.delete().filter_by(sha256=loose.sha256, part=parts[-1]))
                else:
                    mark = loose_blobs.delete().filter_by(hold=loose.hold)
                    connection.execute(mark.where(loose_blobs.c.held_until <= database.now))


def _parts(connection: sa.Connection, sha256: str) -> list[int]:
    return list(connection.scalars(sa.select(blobs.c.part).filter_by(sha256=sha256).order_by(blobs.c.part)))


def _is_used(database: Database, connection: sa.Connection, sha256: str) -> bool:
    named = [sa.exists().where(table.c.sha256 == sha256) for table in (datasets, versions, sites, site_models)]
    held = sa.exists().where(loose_blobs.c.sha256 == sha256, loose_blobs.c.held_until > database.now)
    return bool(connection.scalar(sa.select(sa.or_(held, *named))))
