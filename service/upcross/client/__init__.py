"""A client for an upcross server.

    with Client() as client:
        model = client.train("basin", client.upload("basin.csv")["id"])
        waves = to_numpy(model.sample(1_000_000, seed=1))

The names in `__all__` are the public interface. Submodules are internal.
"""

from upcross.arrow import to_numpy
from upcross.client.client import Client
from upcross.client.connection import JobError, ServerError, UnreachableError
from upcross.client.remote import RemoteModel, RemoteSite

__all__ = ["Client", "JobError", "RemoteModel", "RemoteSite", "ServerError", "UnreachableError", "to_numpy"]
