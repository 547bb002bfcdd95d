"""Names as they are written, for recognisers that take hot words and no n-grams."""
