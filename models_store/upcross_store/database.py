"""Transactions.

Writers take turns, on PostgreSQL as on SQLite: each holds one lock on the whole registry. Writes are rare and
short, and whatever one checks stays true until it commits. Readers take no lock and never wait.
"""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import TypeVar

import sqlalchemy as sa

from upcross_store.engines import LOCK_SECONDS, create_engine, explain, lock_was_taken, timed_out
from upcross_store.errors import UnansweredError, UnavailableError
from upcross_store.schema import is_current, upgrade
from upcross_store.silence import SilenceWatch
from upcross_store.turns import Turns

T = TypeVar("T")
WRITER_LOCK = int.from_bytes(b"upcross")

BEGIN = {
    "sqlite": ["BEGIN IMMEDIATE"],
    "postgresql": [
        "BEGIN ISOLATION LEVEL READ COMMITTED",
        # The lock is asked for again and again, since one long wait would pass for a silent database.
        "SET LOCAL lock_timeout = '1s'",
        # A server that freezes while it holds the lock must not stop the others.
        "SET LOCAL idle_in_transaction_session_timeout = '10s'",
        f"SELECT pg_advisory_xact_lock({WRITER_LOCK})",
    ],
}
# In seconds since 1970, which began on Julian day 2440587.5.
NOW = {
    "sqlite": "((julianday('now') - 2440587.5) * 86400.0)",
    "postgresql": "CAST(extract(epoch FROM clock_timestamp()) AS double precision)",
}


def _roll_back(connection: sa.Connection) -> None:
    if not connection.invalidated:
        with suppress(sa.exc.SQLAlchemyError):  # the failure may have ended the transaction already
            connection.exec_driver_sql("ROLLBACK")


class Database:
    def __init__(self, url: str) -> None:
        self.engine = create_engine(url)
        # Leases are timed by the database, since the clocks of servers may differ.
        self.now = sa.literal_column(NOW[self.engine.name], sa.Double[float]())
        self._turns = Turns()
        self._watch = SilenceWatch(self._is_silent)
        self._onlooker: sqlite3.Connection | None = None

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        self._watch.check()
        try:
            with self.engine.connect() as connection:
                yield connection
        except sa.exc.SQLAlchemyError as error:
            if timed_out(self.engine, error):
                self._watch.suspect()
            if known := explain(error):
                raise known from error
            raise

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """The only writer until the block ends. All of it is saved, or none; after `UnansweredError`, either."""
        deadline = time.monotonic() + LOCK_SECONDS
        # PostgreSQL queues those who wait for its lock. SQLite lets them poll.
        turn = self._turns.take(LOCK_SECONDS) if self.engine.name == "sqlite" else nullcontext()
        with turn, self.read() as connection:
            try:
                self._begin(connection, deadline)
                yield connection
                self._commit(connection)
            except BaseException:
                _roll_back(connection)
                raise

    def changes(self) -> int | None:
        """A number that differs after every commit, by any process. It never waits, and is for one thread only.

        None if the database cannot say so at once, as PostgreSQL never can.
        """
        if self.engine.name != "sqlite":
            return None
        try:
            if self._onlooker is None:
                (file,), options = self.engine.dialect.create_connect_args(self.engine.url)
                self._onlooker = sqlite3.connect(file, 0, check_same_thread=False, uri=options.get("uri", False))
            ((number,),) = self._onlooker.execute("PRAGMA data_version").fetchall()
        except sqlite3.Error:
            return None
        return int(number)

    def write_once(self, write: Callable[[sa.Connection], T]) -> T:
        """`write` in a transaction, and again if the answer is lost. It must then find what it saved, if it did."""
        try:
            with self.write() as connection:
                return write(connection)
        except UnansweredError:
            # The writers' lock is free only once the first transaction has ended, one way or the other.
            with suppress(UnavailableError), self.write() as connection:
                return write(connection)
            raise

    def close(self) -> None:
        self._watch.close()
        if self._onlooker is not None:
            self._onlooker.close()
        self.engine.dispose()

    def _begin(self, connection: sa.Connection, deadline: float) -> None:
        while True:
            try:
                for statement in BEGIN[self.engine.name]:
                    connection.exec_driver_sql(statement)
                return
            except sa.exc.OperationalError as error:
                if not lock_was_taken(error) or time.monotonic() > deadline:
                    raise
                _roll_back(connection)

    def _commit(self, connection: sa.Connection) -> None:
        try:
            connection.exec_driver_sql("COMMIT")
        except sa.exc.DBAPIError as error:
            if not error.connection_invalidated:
                raise
            if timed_out(self.engine, error):
                self._watch.suspect()
            raise UnansweredError(
                "The database's answer was lost, so this may have been saved. Repeat it with the same "
                "Idempotency-Key, or if it had none, look before you send it again."
            ) from error

    def _is_silent(self) -> bool:
        try:
            with self.engine.connect() as connection:
                connection.exec_driver_sql("SELECT 1")
        except sa.exc.SQLAlchemyError as error:
            return timed_out(self.engine, error)
        return False

    def migrate(self) -> bool:
        """Bring the schema up to this release's, in one transaction. True if there was anything to do."""
        with self.write() as connection:
            if is_current(connection):
                return False
            upgrade(connection)
            return True
