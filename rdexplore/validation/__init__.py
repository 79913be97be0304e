"""From a DataFrame and a design to a checked sample of arrays, or to an error that says why not."""
