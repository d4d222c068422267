from tests.client.fixtures import client, no_settings, proxy, remote, run_files  # noqa: F401
