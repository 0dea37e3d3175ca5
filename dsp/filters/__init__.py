"""Convolution, filter design and the frequency weightings."""
