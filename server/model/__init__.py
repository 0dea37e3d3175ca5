"""The values that cross layers. All are immutable."""
