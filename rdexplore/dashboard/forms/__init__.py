"""What the visitor fills in."""
