"""Tell the user of new signals, failed runs and failed checks."""
