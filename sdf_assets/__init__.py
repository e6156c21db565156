"""Everything that touches the world: files, the warehouse, Dagster and the terminal."""
