"""A real server to which a module adds one thing, as a line in the source would."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[1]


def extend_new_processes(module, folder, monkeypatch):
    """Have each Python that starts from here on, and so a server and its workers, run `module.register()`."""
    (folder / "sitecustomize.py").write_text(f"import {module}\n{module}.register()\n")
    paths = [str(folder), str(ROOT), *filter(None, [os.environ.get("PYTHONPATH")])]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(paths))
