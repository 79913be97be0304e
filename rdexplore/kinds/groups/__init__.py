"""The user's own groups, as a kind of result."""
