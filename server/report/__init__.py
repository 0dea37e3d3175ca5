"""The report of a recorded span, made from the data folder alone."""
