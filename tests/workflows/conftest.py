from tests.databases import database_url, postgres_url, sqlite_url  # noqa: F401
from tests.serving import dataset_id, server, version  # noqa: F401
