"""Effects, intervals and bandwidths from rows, in plain NumPy. Nothing here is compiled."""
