"""Audio that is kept, with `--audio` alone: the last minutes, live listening, and clips."""
