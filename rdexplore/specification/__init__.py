"""What the user asks for: the design and the options, each checked when it is made."""
