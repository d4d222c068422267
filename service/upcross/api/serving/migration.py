"""The first thing that a server does with its database."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from upcross.api.monitoring.logs import configure_logging, redact
from upcross.api.settings import Settings
from upcross.errors import UpcrossError
from upcross_store import Store
from upcross_store.errors import StoreError

log = logging.getLogger("upcross.api.server")


@contextmanager
def store_errors_explained(settings: Settings) -> Iterator[None]:
    """Turn a failure of the database into one line, with its cause and no secret."""
    try:
        yield
    except StoreError as error:
        cause = " ".join(str(getattr(error.__cause__, "orig", "")).split())
        message = f"{error} Check UPCROSS_DATABASE_URL: {cause}" if cause else str(error)
        raise UpcrossError(redact(message, settings.secrets)) from None


def migrate_and_begin_log(store: Store, settings: Settings, *, shared_by: Path | None = None) -> None:
    migrated = store.database.migrate()
    configure_logging(settings, shared_by=shared_by)
    if migrated:
        log.info("database migrated")
