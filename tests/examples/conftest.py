from tests.client.fixtures import client, no_settings, proxy, remote, run_files  # noqa: F401
from tests.serving import dataset_id, server, version  # noqa: F401
