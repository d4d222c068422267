"""Water entries, and their responses."""
