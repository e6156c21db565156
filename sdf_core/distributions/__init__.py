"""The whole distribution of the return at each horizon: its quantiles and odds, and their scores."""
