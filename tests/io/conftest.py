import pytest

from tests.io.samples import text
from upcross.io import read_events


@pytest.fixture
def path(tmp_path):
    """Where to save a file. It has no extension to go by."""
    return tmp_path / "record"


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    """The events of the sample record as a plain table."""
    path = tmp_path_factory.mktemp("plain") / "plain.csv"
    path.write_text(text())
    return read_events(path)
