"""The mathematics: frames and arrays in, results out. No I/O."""
