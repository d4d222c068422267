"""What an older release of a dependency got wrong, and no other test would notice."""

from tests.cli.commands import run


def test_a_missing_argument_is_not_taken_for_a_model_named_none(server):
    assert "Missing argument" in run(server.url, "quantiles", status=2).stderr
