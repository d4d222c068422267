"""Waves that a record holds more than once. Counted in full, they overstate what is known of the tail."""
