"""From a header to the layout that reads it, and the column of each field."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from sdf_assets.ingest import vendors
from sdf_assets.ingest.formats.table import NotDataError, Row, Table, plain_name, printable, quoted
from sdf_assets.ingest.parse.tickers import Tickers
from sdf_assets.ingest.settings import Input
from sdf_assets.ingest.vendors.layout import SIDES, Layout, mapped_layout

SIDE_FIELDS = ("symbol", "bid", "ask", "mid", "volume", "open_interest")

_CONTRACT = ("expiry", "option_type", "strike")


@dataclass(frozen=True)
class Binding:
    """A layout as it applies to one header. `positions` gives the column of each field that is there."""

    layout: Layout
    positions: dict[str, int]
    strike_scale: float

    @property
    def is_chain(self) -> bool:
        return self.positions.keys().isdisjoint({"close", "settlement_value"})

    @property
    def sides(self) -> list[str]:
        """The sides that have columns of their own, in a table with one row a strike."""
        return [side for side in SIDES if any(field.startswith(f"{side}_") for field in self.positions)]

    def missing(self) -> list[str]:
        """The fields that the table needs and lacks. A chain's trade date can come from elsewhere."""
        if not self.is_chain:
            return [] if "trade_date" in self.positions else ["trade_date"]
        lacking = []
        for prefix in [f"{side}_" for side in self.sides] or [""]:
            has = {field.removeprefix(prefix) for field in self.positions} | (
                {"option_type"} if prefix else set()
            )
            if "symbol" not in has:
                lacking += [field for field in _CONTRACT if field not in has]
            if "mid" not in has:
                lacking += [prefix + field for field in ("bid", "ask") if field not in has]
        return list(dict.fromkeys(lacking))


class Recogniser:
    def __init__(self, options: Input, tickers: Tickers) -> None:
        self._options = options
        self._tickers = sorted(name.lower() for name in tickers.names)
        known = sorted(vendors.layouts(), key=lambda layout: layout.snapshot != options.snapshot)
        self._layouts = [*map(mapped_layout, options.mappings), *known]

    def is_header(self, row: Row) -> bool:
        return self._first_fit(_positions(row)) is not None

    def bind(self, table: Table) -> Binding:
        names = _positions(table.header)
        binding = self._first_fit(names)
        if binding is None:
            shown = printable(", ".join(table.header), 600)
            raise NotDataError(f"{table.place(table.header_line)}: {self._diagnosis(names, shown)}")
        used = set(binding.positions.values())
        for position in used if not binding.sides else ():
            name = plain_name(table.header[position])
            if any(plain_name(other) == name and i not in used for i, other in enumerate(table.header)):
                cause = f"two columns are called {quoted(table.header[position])}. Remove or rename one."
                raise table.refusal(cause, table.header_line)
        return binding

    def _first_fit(self, names: dict[str, int]) -> Binding | None:
        return next((binding for binding in self._candidates(names) if not binding.missing()), None)

    def _candidates(self, names: dict[str, int]) -> Iterator[Binding]:
        """The layouts whose marks the header has, with users' mappings first."""
        for layout in self._layouts:
            if any(names.keys().isdisjoint(mark.split("|")) for mark in layout.marks.split()):
                continue
            if layout.ruled_out_by and any(re.search(layout.ruled_out_by, name) for name in names):
                continue
            positions = self._locate(layout, names)
            in_thousandths = names.get(layout.thousandths, -1) == positions.get("strike")
            scale = layout.strike_scale or self._options.strike_scale or (1000 if in_thousandths else 1)
            yield Binding(
                layout, _with_sides_in_order(positions, names) if layout.from_vendor else positions, scale
            )

    def _locate(self, layout: Layout, names: dict[str, int]) -> dict[str, int]:
        """The position of each field that the header has a column for."""
        positions: dict[str, int] = {}
        for field, choices in (layout.usual | layout.columns).items():
            for choice in choices.split():
                spellings = [choice.format(ticker=t) for t in self._tickers] if "{" in choice else [choice]
                for name in filter(names.__contains__, spellings):
                    positions.setdefault(field, names[name])
        return positions

    def _diagnosis(self, names: dict[str, int], header: str) -> str:
        if {"days", "delta", "implvolatility"} <= names.keys() and "exdate" not in names:
            return (
                "this is an OptionMetrics volatility surface, not an option chain: it has no quotes. "
                "Export Option Prices (opprcd) instead."
            )
        nearest = min(self._candidates(names), key=lambda binding: len(binding.missing()))
        lacking = nearest.missing()
        if len(lacking) <= 2:
            columns = nearest.layout.usual | nearest.layout.columns
            wanted = " or ".join(field.replace("_", " ") for field in lacking if field in columns)
            cause = f"this looks like the {nearest.layout.name} layout, but it has no column for {wanted}."
            cause += " Last prices are never used." if {"bid", "ask"} <= set(lacking) else ""
        else:
            cause = "this is no known layout of option quotes or index levels."
        return (
            f"{cause} Its header is: {header}. To map its columns, add to sdfmon.toml a table "
            '[[input.mappings]] with lines such as strike = "YOUR COLUMN", for trade_date, expiry, '
            "option_type, strike, bid and ask (or trade_date and close)."
        )


def _positions(header: Row) -> dict[str, int]:
    """The position of each plain name. Repeats are numbered: bid, bid1."""
    seen: Counter[str] = Counter()
    positions: dict[str, int] = {}
    for position, name in enumerate(map(plain_name, header)):
        if name:
            positions.setdefault(f"{name}{seen[name] or ''}", position)
            seen[name] += 1
    return positions


def _with_sides_in_order(positions: dict[str, int], names: dict[str, int]) -> dict[str, int]:
    """Layouts take the first of two columns of one name for the calls'. Swap them if the puts come first."""
    if "bid1" not in names or names.get("calls", 0) <= names.get("puts", len(names)):
        return positions
    pairs = [(f"call_{field}", f"put_{field}") for field in SIDE_FIELDS if field != "symbol"]
    other = dict(pairs) | {put: call for call, put in pairs}
    return {other.get(field, field): position for field, position in positions.items()}
