"""Remote sources of daily chains."""
