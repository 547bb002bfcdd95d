"""Names that no text has yet, made likely where names stand (Lehečka 2019, sections 7.3 and 7.6)."""
