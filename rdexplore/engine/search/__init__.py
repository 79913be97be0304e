"""The honest search for a tree and its bandwidth, on the training half."""
