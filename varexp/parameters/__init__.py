"""Rules that choose a model's weights."""
