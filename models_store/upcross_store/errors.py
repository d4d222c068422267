"""What the store raises. Every message names the cause and the remedy."""


class StoreError(Exception):
    """Base of every error that the store raises on purpose."""


class NotFoundError(StoreError):
    """No such dataset, model, version, alias, job or site."""


class ConflictError(StoreError):
    """A change that something else in the registry stands in the way of."""


class QueueFullError(StoreError):
    """Too many jobs are open to accept another."""


class LeaseLostError(StoreError):
    """A write for a job that was cancelled, or that another server has claimed since."""


class UnavailableError(StoreError):
    """The database cannot be reached just now. The same call may succeed later."""


class UnansweredError(UnavailableError):
    """A write that may have been saved, since the answer to its COMMIT was lost."""


class DiskFullError(StoreError):
    """The database has no room for a write, which was rolled back whole."""


class DamagedError(StoreError):
    """Stored bytes that are not the ones that were written."""


class SchemaError(StoreError):
    """A database that this release cannot use."""
