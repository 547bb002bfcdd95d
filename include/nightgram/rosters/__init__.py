"""Makes a roster's names likely in the contexts where names occur (Lehečka 2019, sections 7.3 and 7.6)."""
