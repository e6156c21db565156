"""Arguments that several commands share."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal

from cyclopts import Parameter

from sdf_assets.home import Home

HomeArgument = Annotated[Home, Parameter(parse=False)]
Format = Literal["table", "json", "csv"]


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Reading:
    trade_date: date | None = None
    """The trade date of files that state none."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether 01/02/2024 puts the day or the month first, where a file cannot tell."""
    snapshot: Literal["eod", "1545"] | None = None
    """Which Cboe DataShop quotes to load, where a file has both."""

    def overrides(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if value is not None}
