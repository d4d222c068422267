"""Connections to SQLite and PostgreSQL, and what their failures mean."""

import sqlite3
import time
from typing import Any

import sqlalchemy as sa

from upcross_store.errors import DamagedError, DiskFullError, SchemaError, StoreError, UnavailableError

LOCK_SECONDS = 8  # that a write waits for its turn; a caller is promised an answer within 10 s
_POOL_SECONDS = 4  # that a call waits for a connection, which it may then still have to open
_JOURNAL_BYTES = 64 << 20  # what SQLite cuts its log back to after a large write

# PostgreSQL's SQLSTATE codes.
_DISK_FULL = "53100"
_DATA_CORRUPTED = "XX001"
_INDEX_CORRUPTED = "XX002"
_READ_ONLY_TRANSACTION = "25006"
_LOCK_NOT_AVAILABLE = "55P03"

URL_FORMS = "Use sqlite:///PATH or postgresql://USER:PASSWORD@HOST/DATABASE."


def create_engine(address: str) -> sa.Engine:
    """An engine in autocommit mode, on which `Database` begins its own transactions."""
    try:
        url = sa.make_url(address)
    except (sa.exc.ArgumentError, ValueError):
        raise SchemaError(f"The database URL cannot be read. {URL_FORMS}") from None
    if "@" in (url.host or ""):
        raise SchemaError("The database URL has an @ in its password. Write it as %40.")
    options: dict[str, Any] = {
        "isolation_level": "AUTOCOMMIT",
        "hide_parameters": True,
        "pool_size": 10,
        "max_overflow": 10,
        "pool_timeout": _POOL_SECONDS,
    }
    backend = url.get_backend_name()
    if backend == "sqlite":
        if url.database in (None, "", ":memory:"):
            raise SchemaError(f"A database in memory would lose every model at exit. {URL_FORMS}")
        engine = sa.create_engine(url, connect_args={"timeout": LOCK_SECONDS}, **options)
        sa.event.listen(engine, "connect", _prepare_sqlite)
        return engine
    if backend not in ("postgres", "postgresql"):
        raise SchemaError(f"A {backend} database is not supported. {URL_FORMS}")
    try:
        from upcross_store import postgres
    except ImportError:
        raise SchemaError("PostgreSQL needs psycopg. Install upcross with its `postgres` extra.") from None
    return postgres.create_engine(url, **options)


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # The change to WAL ignores the busy timeout, which matters when two servers start on a new file.
    deadline = time.monotonic() + LOCK_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname != "SQLITE_BUSY" or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute(f"PRAGMA journal_size_limit = {_JOURNAL_BYTES}")


def timed_out(engine: sa.Engine, error: sa.exc.SQLAlchemyError) -> bool:
    """Whether a call ended at its deadline, with no word from the database."""
    if engine.name == "sqlite":
        return False
    from upcross_store import postgres

    return isinstance(error, sa.exc.TimeoutError) or postgres.timed_out(getattr(error, "orig", None))


def lock_was_taken(error: sa.exc.SQLAlchemyError) -> bool:
    return _code(error) == _LOCK_NOT_AVAILABLE


def _code(error: sa.exc.SQLAlchemyError) -> str:
    cause = getattr(error, "orig", None)
    return getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None) or ""


def explain(error: sa.exc.SQLAlchemyError) -> StoreError | None:
    """The store's error for a failure of the database; None where the statement itself is at fault."""
    code = _code(error)
    # SQLite reports a quota, or a full disk met while growing its index of the log, as an I/O error.
    if code in ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE", _DISK_FULL):
        return DiskFullError(
            "The database's disk is full or refuses writes, so nothing was saved. Free some space and retry."
        )
    if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", _DATA_CORRUPTED, _INDEX_CORRUPTED)):
        return DamagedError("The database is damaged, or is not a database. Restore it from a backup.")
    lost = (
        getattr(error, "connection_invalidated", False) or code == _READ_ONLY_TRANSACTION
    )  # a standby, during failover
    if lost or isinstance(error, sa.exc.TimeoutError | sa.exc.OperationalError | sa.exc.InterfaceError):
        return UnavailableError("The database cannot be reached, or is busy. Retry in a few seconds.")
    return None
