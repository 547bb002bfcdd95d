"""`nightgram.toml`: a module for each group of tables, and reading and writing the whole file."""
