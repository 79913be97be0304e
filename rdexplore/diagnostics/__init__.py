"""Checks of a fitted tree: whether the RD's assumptions look sound, and how stable the tree is."""
