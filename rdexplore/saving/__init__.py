"""Saved analyses: versioned JSON.

A file holds the rows and what the search decided. Estimates are computed again from those on
opening, so a corrected formula also corrects old files.
"""
