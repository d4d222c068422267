import pytest

from upcross.errors import InputError
from upcross.io.climates.files import read_climate


@pytest.fixture
def read(path):
    """Read a text as a climate."""

    def read(text, **options):
        path.write_text(text, "utf-8")
        return read_climate(path, name="upload", **options)

    return read


@pytest.fixture
def refusal(read):
    """The message with which a text is refused."""

    def refusal(text, **options):
        with pytest.raises(InputError, match=r"^upload: ") as caught:
            read(text, **options)
        assert caught.value.__cause__ is None
        return str(caught.value)

    return refusal
