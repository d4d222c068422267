"""Short gaps: which of them can be bridged, so that the waves around them are kept."""
