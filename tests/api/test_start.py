"""What a server leaves out of its start."""

import subprocess
import sys

from alembic.script import ScriptDirectory

from tests.databases import execute, open_store

HEAVY = ["alembic", "h5py", "matplotlib", "pyvinecopulib", "scipy.optimize", "scipy.signal", "scipy.stats"]
START = """
import sys, upcross.cli, upcross.api.server, upcross.api.process, upcross_store
assert not upcross_store.Store(sys.argv[1]).database.migrate()
print(*sys.modules)
"""


def test_a_server_imports_nothing_that_only_workers_reports_and_migrations_need(sqlite_url):
    with open_store(sqlite_url):
        (revision,) = execute(sqlite_url, "SELECT version_num FROM alembic_version")
    assert revision == (ScriptDirectory("migrations").get_current_head(),)
    imported = subprocess.check_output([sys.executable, "-c", START, sqlite_url], text=True).split()
    assert "upcross.api.app" in imported
    assert not set(HEAVY) & set(imported)
