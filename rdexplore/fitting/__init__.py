"""From a validated sample to a result, by way of the engine."""
