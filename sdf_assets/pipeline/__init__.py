"""What each table is computed from, and which partitions are out of date."""
