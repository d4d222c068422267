from tests.databases import database_url, postgres_url, sqlite_url, store  # noqa: F401
