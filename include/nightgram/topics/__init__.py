"""Sorting documents into topics, and telling the topic of new text."""
