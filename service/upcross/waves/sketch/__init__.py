"""The little that is kept of a dataset's records, to show how they were read. `making` builds it."""
