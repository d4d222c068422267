"""Rows of waves: computed in blocks, encoded, and sent."""
