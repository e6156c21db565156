"""Checks of the warehouse that say when something is wrong."""
