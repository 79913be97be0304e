"""Saved analyses: versioned JSON, described in docs/files.md.

A file holds the rows and what the search decided. Estimates are computed again from those on
opening, so a corrected formula also corrects old files.
"""
