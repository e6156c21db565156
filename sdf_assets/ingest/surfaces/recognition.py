"""Which headers are those of a volatility surface, or of the carry that goes with one."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from sdf_assets.ingest.formats.table import Row, plain_name
from sdf_assets.ingest.parse.recognition import column_positions
from sdf_assets.ingest.vendors.layout import TRADE_DATE

DAYS_IN = {"d": 1, "w": 7, "m": 365 / 12, "y": 365}
CARRY = ("forward", "rate", "dividend_yield", "index_level")

# The names of each field's column, as `plain_name` gives them, the best first.
_COLUMNS = {
    "trade_date": TRADE_DATE + " dates",
    "secid": "secid securityid",
    "underlying": "ticker underlying symbol",
    "days": "days dte daystoexpiry daystomaturity maturitydays tenordays",
    "months": "months",
    "years": "years",
    "tenor": "tenor maturity term",
    "expiry": "expdate expirydate expiration expiry exdate expirationdate",
    "am_settlement": "amsettlement",
    "strike": "implstrike impliedstrike strike",
    "moneyness": "moneyness mnes",
    "option_type": "cpflag optiontype callput",
    "volatility": "impliedvolatility implvolatility impliedvol ivol iv volatility vol",
    "forward": "forward forwardprice fwd impfwd implfwd",
    "rate": "rate interestrate riskfreerate zerorate",
    "dividend_yield": "dividendyield divyield",
    "index_level": "indexlevel spot spotprice underlyingprice close pxlast",
}
_MATURITIES = {"days", "months", "years", "tenor"}
_ROW_LABELS = {"tenor": {*_MATURITIES, "expiry"}, "moneyness": {"moneyness"}}
_QUOTED_PRICE = re.compile("bid|ask|offer|^mid|lastprice")
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_TENOR = re.compile(rf"{_NUMBER} ?(d|days?|w|wks?|weeks?|m|mo|mths?|months?|y|yrs?|years?)", re.IGNORECASE)
_MONEYNESS = re.compile(rf"{_NUMBER} ?%?")
_BLOOMBERG_FIELD = re.compile(rf"(\w+?)_IMPVOL_{_NUMBER}%MNY_DF", re.IGNORECASE)
_FEWEST_GRID_COLUMNS = 3


class GridColumn(NamedTuple):
    """A column of volatilities, and what its heading says of them. The rows say the rest."""

    days: float | None = None
    moneyness: float | None = None


@dataclass(frozen=True)
class SurfaceLayout:
    """`positions` gives the column of each field. `grid` names the fields that hold volatilities."""

    name: str
    positions: dict[str, int]
    grid: dict[str, GridColumn] = field(default_factory=dict)
    rates_in_percent: bool = False

    @property
    def is_surface(self) -> bool:
        return bool(self.grid)


def surface_layout(header: Row) -> SurfaceLayout | None:
    """How to read a table with this header, if it is a surface or holds carry."""
    names = column_positions(header)
    if any(map(_QUOTED_PRICE.search, names)):
        return None
    positions = {
        name: found[0]
        for name, choices in _COLUMNS.items()
        if (found := [names[choice] for choice in choices.split() if choice in names])
    }
    if {"id", "mnes"} <= names.keys():  # OptionMetrics' surface, as the package qmoms lays it out
        positions["secid"] = names["id"]
    return _one_point_a_row(positions, names) or _grid(header, positions) or _carry(positions, names)


def is_surface_header(row: Row) -> bool:
    return surface_layout(row) is not None


def tenor_days(text: str) -> float | None:
    """The days in a tenor such as 30D, 3M or 1 year."""
    match = _TENOR.fullmatch(text.strip())
    return _number(match[1]) * DAYS_IN[match[2][0].lower()] if match else None


def _one_point_a_row(positions: dict[str, int], names: dict[str, int]) -> SurfaceLayout | None:
    has = positions.keys()
    if (
        "volatility" not in has
        or "expiry" in has
        or not (has & _MATURITIES and has & {"strike", "moneyness"})
    ):
        return None
    is_vendors = "implstrike" in names
    name = "OptionMetrics volatility surface" if is_vendors else "tidy volatility surface"
    return SurfaceLayout(name, positions, {"volatility": GridColumn()}, rates_in_percent=is_vendors)


def _grid(header: Row, positions: dict[str, int]) -> SurfaceLayout | None:
    """Tenors down and moneyness across, or the other way round, or one column for each pair of them."""
    others = {at: text.strip() for at, text in enumerate(header) if at not in positions.values()}
    for heading, row_field in ((_both, None), (_tenor, "moneyness"), (_moneyness, "tenor")):
        columns = {at: column for at, text in others.items() if (column := heading(text, positions))}
        if len(columns) < _FEWEST_GRID_COLUMNS or "volatility" in positions:
            continue
        if row_field == "tenor" and not (columns := _as_fractions(columns)):
            continue
        fields = dict(positions)
        if row_field and fields.keys().isdisjoint(_ROW_LABELS[row_field]):
            # The corner of a grid is often blank, or names both of its sides.
            corner = min(columns) - 1
            if corner not in others or re.search("delta|strike", plain_name(others[corner])):
                continue
            fields[row_field] = corner
        fields |= {f"{others[at]} volatility": at for at in columns}
        grid = {f"{others[at]} volatility": column for at, column in columns.items()}
        return SurfaceLayout("volatility surface by moneyness and tenor", fields, grid)
    return None


def _both(text: str, positions: dict[str, int]) -> GridColumn | None:
    match = _BLOOMBERG_FIELD.fullmatch(text)
    return GridColumn(days, _number(match[2]) / 100) if match and (days := tenor_days(match[1])) else None


def _tenor(text: str, positions: dict[str, int]) -> GridColumn | None:
    """A bare number counts as days only if the rows are known to be moneyness."""
    days = tenor_days(f"{text}D" if text.isdecimal() and "moneyness" in positions else text)
    return GridColumn(days=days) if days and not positions.keys() & _MATURITIES else None


def _moneyness(text: str, positions: dict[str, int]) -> GridColumn | None:
    if text.upper() == "ATM":
        return GridColumn()
    match = _MONEYNESS.fullmatch(text)
    return GridColumn(moneyness=_number(match[1])) if match and "moneyness" not in positions else None


def _as_fractions(columns: dict[int, GridColumn]) -> dict[int, GridColumn]:
    """Moneyness runs in order through 1, or through 100. Other numbers, such as deltas, give no columns."""
    stated = [column.moneyness for column in columns.values() if column.moneyness is not None]
    in_order = len({first < second for first, second in pairwise(stated)}) == 1
    unit = next(
        (unit for unit in (1, 100) if in_order and 0 < min(stated) < unit < max(stated) < 5 * unit), 0
    )
    if not unit:
        return {}
    return {at: GridColumn(moneyness=(column.moneyness or unit) / unit) for at, column in columns.items()}


def _carry(positions: dict[str, int], names: dict[str, int]) -> SurfaceLayout | None:
    has = positions.keys()
    if (
        "trade_date" not in has
        or not has & {"forward", "rate", "dividend_yield"}
        or has & {"strike", "moneyness"}
    ):
        return None
    if "forward" in has and not has & _ROW_LABELS["tenor"]:
        return None
    if "date" in names and has & set(CARRY) == {"rate"}:
        if "secid" in has:
            yields = {"dividend_yield" if name == "rate" else name: at for name, at in positions.items()}
            return SurfaceLayout("OptionMetrics dividend yields", yields, rates_in_percent=True)
        if "days" in has:
            return SurfaceLayout("OptionMetrics zero curve", positions, rates_in_percent=True)
    return SurfaceLayout("forwards, rates or dividend yields", positions)


def _number(text: str) -> float:
    return float(text.replace(",", "."))
