"""Settings of the out-of-sample scores."""

from datetime import date

from pydantic import Field

from sdf_core.section import Section


class Scoring(Section):
    """Which forecasts are scored, and how the Clark-West test allows for overlap."""

    start: date = Field(date(2009, 12, 18), description="Earlier forecasts are not scored.")
    lag_factor: float = Field(1.5, ge=0, description="Newey-West lag, per day of horizon.")
    min_observations_per_lag: float = Field(
        3, gt=0, description="Clark-West is NULL until there are this many observations per lag."
    )
