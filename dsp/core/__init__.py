"""What all the rest stands on: array types, decibels, faulty samples, and the compiler."""
