"""Choosing the time packages, the vocabulary and the mixture weights, from text that the models have not seen."""
