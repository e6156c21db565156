"""Settings of the SDF's estimation."""

from datetime import date
from typing import Annotated

from pydantic import Field

from sdf_core.section import Section

Order = Annotated[int, Field(ge=2, le=6)]
Horizon = Annotated[int, Field(ge=1, le=1095)]


class Estimation(Section):
    """Which SDFs are fitted, when, and on what."""

    horizons: tuple[Horizon, ...] = Field(
        (30, 60, 90, 120, 180, 270, 360), min_length=1, description="Forecast horizons, in calendar days."
    )
    orders: tuple[Order, ...] = Field((2, 3, 4, 5, 6), description="Polynomial orders of TVS and CVS.")
    daily: bool = Field(True, description="Also fit `tvs4_daily`, which observes every trading day.")
    strike_distances: tuple[float, float, float] = Field(
        (0.2, 0.6, 1.0), description="Where the basis options lie on each side, in standard deviations."
    )
    first_fit: date = Field(date(2009, 12, 1), description="No fit is dated earlier.")
    min_history_months: int = Field(60, ge=1, description="Months with chains before the first fit.")
    min_observations: int = Field(24, ge=9, description="Fewest settled observations for a fit.")
    coefficient_bound: float = Field(50, gt=0, description="The search keeps each |coefficient| within this.")
    lag_factor: float = Field(1.5, ge=0, description="Newey-West lag of a fit, per month of horizon.")
    prefer_closes: bool = Field(False, description="Settle on the index close, not the implied spot.")

    @property
    def option_distances(self) -> list[float]:
        """The z of each basis option, from the far put to the far call."""
        near, mid, far = sorted(abs(distance) for distance in self.strike_distances)
        return [-far, -mid, -near, near, mid, far]
