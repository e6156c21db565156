"""From cells to typed rows. Each value is checked by itself, and rows that are not wanted are counted."""
