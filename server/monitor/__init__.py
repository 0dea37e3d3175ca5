"""All that follows a source over time: its tones, its rules and baselines, and its record."""
