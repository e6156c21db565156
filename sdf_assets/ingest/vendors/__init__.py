"""What each vendor's columns mean."""
