"""Comparisons of two groups along a feature, as both the scan and the scan tree make them."""
