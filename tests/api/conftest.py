from tests.serving import dataset_id, server, version  # noqa: F401
