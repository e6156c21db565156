"""Speed and memory, measured against a plain implementation of the method."""
