"""What the columns of a table hold, and in which units."""
