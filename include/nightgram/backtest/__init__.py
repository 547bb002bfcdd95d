"""Measuring whether adaptation helps."""
