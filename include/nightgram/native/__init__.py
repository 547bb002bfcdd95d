"""Inner loops as machine code, and the threads and memory that they run on."""
