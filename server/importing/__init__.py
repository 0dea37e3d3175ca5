"""Puts recordings into the history: date the files, find the time that is free, and run the live monitor on them."""
