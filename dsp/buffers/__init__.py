"""Samples on their way from one thread to another."""
