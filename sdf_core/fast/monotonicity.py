"""The twin of `sdf_core.market.monotonicity`. That is a loop already, so the same source is compiled."""

from sdf_core.fast.compiling import compiled, helper
from sdf_core.market import monotonicity

helper(monotonicity.walk_outward)
monotone_quotes = compiled(monotonicity.monotone_quotes)
