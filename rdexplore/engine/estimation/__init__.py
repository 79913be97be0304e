"""Effects and their intervals from rows, in plain NumPy. Nothing here is compiled."""
