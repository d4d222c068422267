"""Training and bootstrap, run on an executor."""
