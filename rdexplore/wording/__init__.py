"""Findings as text. Nothing here estimates, and nothing reads a finished sentence."""
