"""The registry: tables, and the transactions on them."""

from upcross_store.database import Database
from upcross_store.datasets import Datasets
from upcross_store.jobs import Jobs
from upcross_store.leases import Leases
from upcross_store.sites import Sites
from upcross_store.tables import models
from upcross_store.versions import Versions

__all__ = ["Store"]


class Store:
    """All of upcross's state, in the SQLite or PostgreSQL database at `url`. Threads may share it."""

    def __init__(self, url: str) -> None:
        self.database = Database(url)
        self.datasets = Datasets(self.database)
        self.versions = Versions(self.database)
        self.jobs = Jobs(self.database)
        self.sites = Sites(self.database)
        self.leases = Leases(self.database)

    def ping(self) -> None:
        """Raise `UnavailableError` unless the tables can be read."""
        with self.database.read() as connection:
            connection.execute(models.select().limit(1)).all()

    def close(self) -> None:
        self.database.close()
