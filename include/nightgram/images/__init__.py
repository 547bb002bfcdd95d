"""Images and releases: building, publishing and pulling them."""
