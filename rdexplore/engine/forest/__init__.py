"""The honest forest, grown by the same grower as a tree."""
