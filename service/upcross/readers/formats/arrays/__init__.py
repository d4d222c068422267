"""Files of named arrays, and the conventions by which their attributes describe them."""
