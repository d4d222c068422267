"""Wave records: their timing, cleaning and quality checks."""
