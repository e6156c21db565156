"""The names under which vendors list an underlying."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Self

from sdf_assets.ingest.settings import Input
from sdf_core.market.calendar import Market
from sdf_core.market.presets import PRESETS, preset_named

_PM_SUFFIXES = ("W", "PM", "Q", "P")  # as in SPXW, SPXPM, SPXQ, RUTW and NDXP
_BINARY_ROOTS = ("BSZ",)


def plain_ticker(text: object) -> str:
    """SPX for ^SPX, _SPX, $SPX.X, I:SPX and "SPX Index"; 108105 for 108105.0."""
    ticker = unicodedata.normalize("NFKC", str(text)).strip(' "').upper()
    return re.sub(r"^I:|[.,]0+$|\.X$| INDEX$|[\W_]", "", ticker)


@dataclass(frozen=True)
class Tickers:
    names: frozenset[str]
    pm_roots: frozenset[str]
    ignored_roots: frozenset[str]

    @classmethod
    def of(cls, market: Market, options: Input) -> Self:
        ticker = plain_ticker(market.underlying)
        pm_roots = {ticker + suffix for suffix in _PM_SUFFIXES} | set(map(plain_ticker, options.pm_roots))
        preset = PRESETS.get(ticker)
        names = {ticker, *(preset.names if preset else ()), *map(plain_ticker, options.aliases)}
        ignored = {*_BINARY_ROOTS, *map(plain_ticker, options.ignored_roots)}
        return cls(frozenset(names | pm_roots), frozenset(pm_roots), frozenset(ignored))

    def could_be_secid(self, secid: str) -> bool:
        """Whether the underlying's secid is unknown, and this one is not known to be another's."""
        return not preset_named(secid) and not any(name.isdigit() for name in self.names)

    def is_ignored(self, root: str) -> bool:
        """Adjusted and FLEX contracts carry a digit beside their usual root."""
        adjusted = root not in self.names and root.strip("0123456789") in self.names
        return adjusted or root in self.ignored_roots
