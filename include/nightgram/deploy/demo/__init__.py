"""Real news, served on loopback, for a first run."""
