"""Vendors' files, read into one tidy form."""
