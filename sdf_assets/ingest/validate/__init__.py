"""Faults that show only in a whole day or a whole series, although every value is well formed."""
