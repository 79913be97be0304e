"""Slopes, as a kind of fit."""
