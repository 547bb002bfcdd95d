"""One night, from the crawl to the release. `steps` is the way in."""
