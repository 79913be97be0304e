"""What fits found, as numbers and tables. Nothing here estimates, words or saves."""
