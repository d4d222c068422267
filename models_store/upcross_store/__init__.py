"""The registry: tables, and the transactions on them."""
