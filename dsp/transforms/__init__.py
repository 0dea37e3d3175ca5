"""The radix-2 FFT, and the transforms that are made from it."""
