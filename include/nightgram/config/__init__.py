"""`nightgram.toml`: its tables, reading it, and writing a new one."""

from nightgram.config.reading import parse_settings
from nightgram.config.settings import Settings

__all__ = ["Settings", "parse_settings"]
