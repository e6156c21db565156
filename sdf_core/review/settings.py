"""Thresholds of the health checks: the `[health]` table. Some decide which days are suspect."""

from pydantic import Field

from sdf_core.section import Section


class Health(Section):
    """When a check fails."""

    hold_suspect_days: bool = Field(
        True, description="Keep a day whose chain fails a check of error severity out of all results."
    )
    max_days_behind: int = Field(
        1, ge=0, description="Closed trading days that may still lack a chain: the vendor's usual delay."
    )
    recent_days: int = Field(
        30,
        ge=7,
        le=366,
        description="Calendar days before a day that it is compared with, and searched for gaps.",
    )
    min_kept_quotes: int = Field(10, ge=0, description="Fewest quotes that may pass the screens.")
    min_quote_ratio: float = Field(
        0.4, ge=0, le=1, description="Fewest quotes loaded, and kept, as a share of the recent median."
    )
    max_rejected_share: float = Field(
        0.6, ge=0, le=1, description="Largest share of quotes rejected for a faulty price."
    )
    max_rejected_rise: float = Field(
        0.2, ge=0, le=1, description="How far that share may rise above its recent median."
    )
    max_spot_gap: float = Field(
        0.01, gt=0, description="Largest relative gap between the implied spot and the index, on a calm day."
    )
    max_repeated_share: float = Field(
        0.8, ge=0, le=1, description="Largest share of a day's prices that may be those of an earlier day."
    )
    max_index_move: float = Field(
        6, gt=0, description="Largest move of the index that no close confirms, in standard deviations."
    )
    rate_range: tuple[float, float] = Field((-0.02, 0.12), description="Plausible interest rates, a year.")
    dividend_yield_range: tuple[float, float] = Field(
        (-0.03, 0.10), description="Plausible dividend yields, a year."
    )
    max_condition_number: float = Field(
        1e10, gt=1, description="Largest condition number of a headline fit's second-moment matrix."
    )
    jump_size: float = Field(
        0.05, ge=0, description="An annualised premium jumps if it moves by more than this in a day."
    )
    jump_factor: float = Field(2, ge=1, description="It must also change sign, or size by this factor.")
