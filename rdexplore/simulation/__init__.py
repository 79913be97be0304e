"""Simulated designs with a known truth, and the experiments that run on them."""
