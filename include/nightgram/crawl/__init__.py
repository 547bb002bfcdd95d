"""Finding articles through feeds and sitemaps, fetching them politely, and extracting their text."""
