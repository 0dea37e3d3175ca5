"""Tones over time, the user's rules, and the delivery of their alerts."""
