"""A market whose true premium is known."""
