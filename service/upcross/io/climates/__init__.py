"""Wave climates as their owners saved them: a series, a scatter table, weighted states or a joint law."""
