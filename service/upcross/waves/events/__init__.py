"""Water entries, and how they are cut out of records."""
