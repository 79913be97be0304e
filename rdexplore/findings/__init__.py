"""What a result says, stated once as plain frozen data. Every output renders this."""
