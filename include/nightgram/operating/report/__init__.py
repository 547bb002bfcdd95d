"""Figures and plots, for people to read."""
