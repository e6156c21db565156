"""The stochastic discount factor: its observations, its fit and its premia."""
