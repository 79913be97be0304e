"""From raw columns to typed ones: numbers, dates, yes and no, categories."""
