"""Models that are made of other models, the default among them."""
