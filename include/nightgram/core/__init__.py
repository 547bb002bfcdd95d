"""Small parts that every layer uses: arrays, names, progress, format versions, sizes and printable text."""
