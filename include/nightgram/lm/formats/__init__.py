"""Model files: ARPA text, nightgram's own `.ngm`, and KenLM's binaries."""
