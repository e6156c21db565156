"""The ways to forecast the premium. `signal` says what a signal is, and `catalog` lists them all."""
