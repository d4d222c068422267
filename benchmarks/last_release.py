"""The source of upcross 1.1, from this repository's history, to run beside today's with the same libraries."""

import os
import subprocess
from pathlib import Path

COMMIT = "030fd3e"
ROOT = Path(__file__).parent.parent
FOLDER = ROOT / "build/last-release"


def last_release() -> dict[str, str]:
    """The variables that make a Python process import it. It is unpacked once."""
    migrations = FOLDER / "upcross_migrations"
    if not migrations.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, check=True, capture_output=True)
        subprocess.run(["tar", "-x", "-C", FOLDER], input=archive.stdout, check=True)
        (FOLDER / "migrations").rename(migrations)
    return {"PYTHONPATH": os.pathsep.join(str(FOLDER / part) for part in ("", "service", "models_store"))}
