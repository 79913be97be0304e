"""The statistics, on NumPy arrays. Nothing here knows of pandas, column names or pages.

Sides are indexed 0 (not assigned to treatment) and 1 (assigned), and the running variable is a
distance to the cutoff, so the engine cannot tell a design from its mirror image.
"""
