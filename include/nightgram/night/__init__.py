"""One night, from the crawl to the release. The module `steps` is the entry point."""
