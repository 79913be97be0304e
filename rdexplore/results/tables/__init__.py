"""Rows of effects, and the DataFrames that are made from them."""
