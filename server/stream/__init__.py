"""From frames to the rows that each viewer asked for. All of it runs on the event loop."""
