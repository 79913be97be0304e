"""Who is in each group, as conditions on the user's columns."""
