"""The sdfmon command."""
