"""The subgroup table, as a kind of result."""
