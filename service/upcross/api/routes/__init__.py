"""One router for each resource. A route parses, calls one function, and encodes."""
