"""Adapting to the date, the topic and the roster."""
