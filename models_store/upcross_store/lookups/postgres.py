"""Lookups in PostgreSQL, on one connection of their own. Callers who wait together share a statement."""

import asyncio
import math
import time
from collections.abc import Iterable
from contextlib import suppress

import psycopg
import sqlalchemy as sa
from psycopg.adapt import Transformer
from psycopg.pq import ExecStatus

from upcross_store.errors import StoreError
from upcross_store.lookups.base import Lookups, Row, Statement
from upcross_store.postgres import Connection
from upcross_store.sockets import readable

_PATIENCE_SECONDS = 0.25  # this comes before the deadlines of an ordinary call, and all must stay within 10 s
_PAUSE_SECONDS = 1.0  # between tries to connect

_Answer = asyncio.Future[Row | None]


class PostgresLookups(Lookups):
    """libpq is driven directly: psycopg's own asynchronous connection takes up to 10 s to give up a statement."""

    def __init__(self, engine: sa.Engine) -> None:
        super().__init__(sa.make_url("postgresql+psycopg://").get_dialect()(paramstyle="numeric_dollar"))  # type: ignore[call-arg]
        self._engine = engine
        self._connection: Connection | None = None
        self._next_try = 0.0  # to connect
        self._waiting: list[tuple[Statement, _Answer]] = []
        self._asking: asyncio.Task[None] | None = None

    def close(self) -> None:
        self._next_try = math.inf
        if self._connection is not None:
            self._connection.close()

    async def _first_row(self, statement: Statement) -> Row | None:
        loop = asyncio.get_running_loop()
        if self._connection is None:
            if time.monotonic() >= self._next_try:
                self._next_try = math.inf
                loop.run_in_executor(None, self._connect)
            return None
        answer: _Answer = loop.create_future()
        self._waiting.append((statement, answer))
        if self._asking is None or self._asking.done():
            self._asking = loop.create_task(self._ask_for_all())
        return await answer

    def _connect(self) -> None:
        """It blocks."""
        with suppress(sa.exc.SQLAlchemyError, psycopg.Error, StoreError):
            pooled = self._engine.raw_connection()
            connection = pooled.driver_connection
            pooled.detach()
            self._connection = connection
        self._next_try = time.monotonic() + _PAUSE_SECONDS

    async def _ask_for_all(self) -> None:
        # Nobody joins a round that has begun, since it may have read before a write that the caller has seen.
        while self._waiting:
            waiting = self._waiting
            self._waiting = []
            rows: dict[Statement, Row | None] = {}
            try:
                rows = await self._ask({statement for statement, _ in waiting})
            finally:
                for statement, answer in waiting:
                    if not answer.done():
                        answer.set_result(rows.get(statement))

    async def _ask(self, statements: Iterable[Statement]) -> dict[Statement, Row | None]:
        connection = self._connection
        if connection is None:
            return {}
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                return {statement: await _execute(connection, statement) for statement in statements}
        except (TimeoutError, psycopg.Error, OSError, NotImplementedError):  # the last: a loop that watches no socket
            self._connection = None
            self._next_try = time.monotonic() + _PAUSE_SECONDS
            asyncio.get_running_loop().run_in_executor(None, connection.abandon)
            return {}


async def _execute(connection: Connection, statement: Statement) -> Row | None:
    link = connection.pgconn
    link.send_query_params(statement.sql.encode(), [str(value).encode() for value in statement.parameters])
    if link.flush() != 0:
        raise psycopg.OperationalError("the socket takes no more")
    results = []
    while True:
        while link.is_busy():
            await readable(link.socket)
            link.consume_input()
        if (result := link.get_result()) is None:
            break
        results.append(result)
    if [result.status for result in results] != [ExecStatus.TUPLES_OK]:
        raise psycopg.OperationalError("the statement failed")
    if results[0].ntuples == 0:
        return None
    loader = Transformer(connection)
    loader.set_pgresult(results[0])
    return loader.load_rows(0, 1, tuple)[0]
