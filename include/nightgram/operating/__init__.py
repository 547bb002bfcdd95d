"""Answers to an operator's questions: metrics, where a word came from, and what is wrong."""
