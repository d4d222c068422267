"""File formats, each read into the same table of columns."""
