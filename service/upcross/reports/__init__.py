"""The reports of a dataset, a version and a site. They need no server."""
