"""Speed, memory and error, each beside a peer measured in the same run. Start them with scripts/bench."""
