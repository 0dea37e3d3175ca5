"""From a source's blocks to frames: a capture thread, a ring and a worker thread for each source."""
