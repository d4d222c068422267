"""How fast the rarest fronts rise and how high their crests stand: from physics and the data together."""
