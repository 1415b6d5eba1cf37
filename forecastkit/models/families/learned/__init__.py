"""Models that learn the next value from examples of the values before it."""
