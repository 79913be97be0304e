"""What the pages show of the data and of a result."""
