"""What is said of records that can be read, but may mislead."""
