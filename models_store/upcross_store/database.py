"""Transactions.

Writers take turns, on PostgreSQL as on SQLite: each holds one lock on the whole registry. Writes are rare and
short, and whatever one checks stays true until it commits. Readers take no lock and never wait.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.resources import as_file, files

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from upcross_store.engines import LOCK_SECONDS, create_engine, explain
from upcross_store.errors import SchemaError

WRITER_LOCK = int.from_bytes(b"upcross")

BEGIN = {
    "sqlite": ["BEGIN IMMEDIATE"],
    "postgresql": [
        "BEGIN ISOLATION LEVEL READ COMMITTED",
        f"SET LOCAL lock_timeout = '{LOCK_SECONDS}s'",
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


class Database:
    def __init__(self, url: str) -> None:
        self.engine = create_engine(url)
        # Leases are timed by the database, since the clocks of servers may differ.
        self.now = sa.literal_column(NOW[self.engine.name], sa.Double[float]())

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except sa.exc.SQLAlchemyError as error:
            if known := explain(error):
                raise known from error
            raise

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """The only writer until the block ends. All of it is saved, or none."""
        with self.read() as connection:
            try:
                for statement in BEGIN[self.engine.name]:
                    connection.exec_driver_sql(statement)
                yield connection
                connection.exec_driver_sql("COMMIT")
            except BaseException:
                with suppress(sa.exc.SQLAlchemyError):  # the failure may have ended the transaction already
                    connection.exec_driver_sql("ROLLBACK")
                raise

    def migrate(self) -> bool:
        """Bring the schema up to this release's, in one transaction. True if there was anything to do."""
        with as_file(files("upcross_migrations")) as folder, self.write() as connection:
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(folder).replace("%", "%%"))
            scripts = ScriptDirectory.from_config(config)
            found = MigrationContext.configure(connection).get_current_revision()
            head = scripts.get_current_head()
            if found == head:
                return False
            if found and found not in {script.revision for script in scripts.walk_revisions()}:
                raise SchemaError(
                    f"The database has schema {found}, and this release knows schemas up to {head}. "
                    "Upgrade upcross, or restore a backup made by this release."
                )
            try:
                command.upgrade(config, "head")
            except sa.exc.DBAPIError as error:
                cause = " ".join(str(error.orig).split())
                raise SchemaError(
                    f"The database could not be migrated, and is unchanged: {cause}. "
                    "Give upcross a database of its own, in which it may create tables."
                ) from None
            return True
