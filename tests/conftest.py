import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of wave records and reference answers, which is not part of the project."""
    folder = os.environ.get("UPCROSS_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("UPCROSS_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder).resolve()
