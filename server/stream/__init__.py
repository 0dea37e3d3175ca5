"""From frames to the rows that each viewer asked for. It runs on the event loop, but for making feeds."""
