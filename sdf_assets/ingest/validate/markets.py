"""Notice a file of another market, and name the preset that would read it."""

from datetime import date

import numpy as np

from sdf_assets.ingest.parse.reading import Reading, day_number, day_of
from sdf_assets.ingest.parse.recognition import Binding
from sdf_assets.ingest.parse.rows import Rows
from sdf_core.errors import UserError
from sdf_core.market.calendar import LAST_DAY, trading_calendar
from sdf_core.market.presets import PRESETS, Preset, preset_named, share_of_monthlies

_FEWEST_EXPIRIES = 3
_MOST = 0.8  # holidays move a few expiries off the day of their rule


def advice_for_other_underlyings(reading: Reading) -> str:
    """What to do with a file that names only other underlyings."""
    tickers = (name.removeprefix("secid ") for name, _ in reading.other_underlyings.most_common())
    # A root such as RUTW or NDXP is a ticker and one more letter.
    presets = (
        preset_named(ticker) or preset_named(ticker.removesuffix("W").removesuffix("P")) for ticker in tickers
    )
    if preset := next(filter(None, presets), None):
        return f"It holds {preset.title}. {_how_to_read(preset)}"
    return (
        "For another index, use a home with its own market.underlying; for another name of this one, "
        "add it to input.aliases."
    )


class MarketCheck:
    """Judges the dates of one file against the market's calendar."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._is_unnamed_expiry = np.zeros(day_number(LAST_DAY) + 1, bool)

    def add(self, rows: Rows, binding: Binding) -> None:
        if not binding.names_underlying:
            self._is_unnamed_expiry[rows["expiry"]] = True

    def finish(self, name: str, days: list[date]) -> None:
        if days and not self._reading.market.simulated:
            self._check_expiries(name)
            self._check_holidays(days[-1])

    def _check_expiries(self, name: str) -> None:
        """Rows that name no ticker show their market by the days on which they expire."""
        market = self._reading.market
        expiries = [day_of(number) for number in self._is_unnamed_expiry.nonzero()[0]]
        if len(expiries) < _FEWEST_EXPIRIES or share_of_monthlies(expiries, market) > 0:
            return
        fitting = [
            preset for preset in PRESETS.values() if share_of_monthlies(expiries, preset.market) >= _MOST
        ]
        if not fitting:
            return
        names = " or ".join(preset.market.underlying for preset in fitting)
        cause = (
            f"none of its {len(expiries):,} expiries is a monthly expiry of {market.underlying} "
            f"({market.monthly_expiry}). They are those of {names}."
        )
        own = preset_named(market.underlying)
        if own and own not in fitting:
            raise UserError(f"{name}: {cause} {_how_to_read(fitting[0])}")
        self._reading.warn(f"In this file, {cause} Check market.monthly_expiry in sdfmon.toml.")

    def _check_holidays(self, last_day: date) -> None:
        market = self._reading.market
        known_until = trading_calendar(market).holidays_known_until
        if last_day > known_until:
            self._reading.warn(
                f"The calendar {market.calendar} knows no holidays after {known_until}, so every later "
                "weekday counts as a trading day. Upgrade exchange_calendars, or list the holidays in "
                "market.extra_holidays."
            )


def _how_to_read(preset: Preset) -> str:
    name = preset.market.underlying
    return f"Each market needs a home of its own: sdfmon --home {name.lower()} init --market {name}"
