"""Adapting to a story: the articles that are nearest to what is being said, and what has been said so far."""
