"""Sorting documents into topics, and identifying the topic of new text."""
