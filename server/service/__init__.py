"""The station: a unit for each source, and what the units share."""
