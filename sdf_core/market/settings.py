"""Settings of the screens, the implied rates and the spanning grid."""

from typing import Literal

from pydantic import Field

from sdf_core.section import Section


class Screens(Section):
    """Which quotes are trusted."""

    min_days: float = Field(10, gt=0, description="Fewest days to expiry.")
    max_ask_to_bid: float = Field(2, gt=1, description="The ask must be below this multiple of the bid.")
    min_volume: int = Field(1, ge=0, description="Least volume, where the file has it.")
    min_open_interest: int = Field(1, ge=0, description="Least open interest, where the file has it.")
    outliers: bool = Field(
        True,
        description="Reject a price that is far out of line with nearby strikes or with put-call parity. "
        "False leaves the paper's screens alone.",
    )
    monotonicity: Literal["skip", "cut"] = Field(
        "skip", description="Skip a quote that breaks monotonicity, or cut the rest of its wing."
    )
    min_quotes_per_side: int = Field(2, ge=1, description="Fewest kept puts, and calls, in a slice.")


class Rates(Section):
    """How rates, forwards and the spot are implied from put-call parity."""

    box_min_strikes: int = Field(
        5, ge=2, description="Fewest strikes with a call and a put for a slice to set its own rate."
    )
    box_min_width: float = Field(0.05, ge=0, description="How far the highest must lie above the lowest.")
    spot_max_years: float = Field(1.25, gt=0, description="Longest maturity used for the implied spot.")
    overnight_gap: float = Field(
        0.005,
        gt=0,
        description="A file saved late is held to be overnight if its implied spot is this far from "
        "the index that it states.",
    )


class Spanning(Section):
    """The strike grid, and how listed maturities become fixed horizons."""

    grid_steps: int = Field(1000, ge=10, le=100_000, description="Steps on each side of the forward.")
    grid_width: float = Field(4, gt=0, le=12, description="Reach of each side, in standard deviations.")
    max_stretch: float = Field(
        1.5, ge=1, le=10, description="A lone slice serves a horizon within this factor of its maturity."
    )
