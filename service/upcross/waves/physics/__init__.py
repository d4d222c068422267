"""Wave theory: the built-in sea, and slope and acceleration from the elevation alone."""
