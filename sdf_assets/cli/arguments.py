"""Arguments that several commands share."""

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from sdf_assets.home import Home
from sdf_core.errors import UserError

if TYPE_CHECKING:
    from sdf_assets.ingest.settings import Input

HomeArgument = Annotated[Home, Parameter(parse=False)]
Format = Literal["table", "json", "csv"]


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Reading:
    trade_date: date | None = None
    """The trade date of files that state none."""
    expiry: date | None = None
    """The expiry of files that state none."""
    skip_bad_rows: Annotated[bool | None, Parameter(negative="")] = None
    """Leave out and list malformed rows, instead of refusing their file."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether 01/02/2024 puts the day or the month first, where a file cannot tell."""
    snapshot: str | None = None
    """Which quotes to load, where a file has several of a day: eod, or a time such as 1545."""

    def over(self, settings: "Input") -> "Input":
        from pydantic import ValidationError

        given = {name: value for name, value in vars(self).items() if value is not None}
        try:
            return settings.model_validate(dict(settings) | given)
        except ValidationError as error:
            fault = error.errors()[0]
            raise UserError(f"--{fault['loc'][0]}: {fault['msg']}.") from None
