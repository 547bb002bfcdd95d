"""Adapting a model to one event: seed, find text, filter, select words, train, mix, check."""
