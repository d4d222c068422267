"""Alembic migrations, installed as `upcross_migrations`."""
