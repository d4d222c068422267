"""Wave records, and the water entries in them."""
