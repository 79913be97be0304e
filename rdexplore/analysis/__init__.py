"""The whole answer in one object, and the reopening of anything saved."""
