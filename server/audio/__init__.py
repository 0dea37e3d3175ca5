"""Decoding audio from files, pipes and streams. The content decides the format, never the name."""
