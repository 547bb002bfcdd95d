"""N-gram language models for speech recognition, adapted to the news every night."""
