"""Documents: reading them from files, cleaning them, finding copies, and keeping them by day."""
