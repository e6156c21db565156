"""Realised returns, and how well the forecasts matched them."""
