"""The published signal: the premia of a day, which of them are the headline, and how far to trust them."""

from sdf_assets.signal.day import day_signal
from sdf_assets.signal.model import DaySignal, FailedCheck, Premium, SkippedDay

__all__ = ["DaySignal", "FailedCheck", "Premium", "SkippedDay", "day_signal"]
