"""From a header to the layout that reads it, and the column of each field."""

import re
from collections import Counter
from dataclasses import dataclass

from sdf_assets.ingest.formats.table import NotDataError, Row, Table, plain_name, printable, quoted
from sdf_assets.ingest.parse.tickers import Tickers
from sdf_assets.ingest.settings import Input, Mapping
from sdf_assets.ingest.vendors.layout import CHAINS, DATASHOP_1545, INDEX_LEVELS, USUAL, Layout

SIDES = ("call", "put")
SIDE_FIELDS = ("symbol", "bid", "ask", "mid", "volume", "open_interest")

_CONTRACT = ("expiry", "option_type", "strike")
_OPTION_WORDS = re.compile(r"strike|cpflag|optiontype|callput|putcall|^right$|contractsymbol|optionsymbol")
_INDEX = Layout("index levels")
_NO_MAPPING = Mapping(mid="")


@dataclass(frozen=True)
class Binding:
    """A layout as it applies to one header. `positions` gives the column of each field that is there."""

    layout: Layout
    positions: dict[str, int]
    strike_scale: float = 1
    mapping: Mapping = _NO_MAPPING

    @property
    def is_chain(self) -> bool:
        return self.positions.keys().isdisjoint({"close", "settlement_value"})

    @property
    def sides(self) -> list[str]:
        """The sides that have columns of their own, in a table with one row a strike."""
        return [side for side in SIDES if any(field.startswith(f"{side}_") for field in self.positions)]

    def missing(self) -> list[str]:
        """The fields that a chain needs and this header lacks. The trade date can come from elsewhere."""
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
        self._layouts = (DATASHOP_1545, *CHAINS) if options.snapshot == "1545" else CHAINS
        names = sorted(name.lower() for name in tickers.names)
        self._index_columns = {
            field: " ".join(choice.format(ticker=name) for choice in choices.split() for name in names)
            for field, choices in INDEX_LEVELS.items()
        }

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
        for binding in self._candidates(names):
            if not binding.is_chain or not binding.missing():
                return binding
        levels = _locate(self._index_columns, names)
        if "trade_date" in levels and not any(map(_OPTION_WORDS.search, names)):
            binding = Binding(_INDEX, levels)
            return None if binding.is_chain else binding
        return None

    def _candidates(self, names: dict[str, int]) -> list[Binding]:
        """Users' mappings, then the layouts whose marks are there."""
        found = []
        for mapping in self._options.mappings:
            columns = {field: plain_name(name) for field, name in mapping.columns.items()}
            if all(name in names for name in columns.values()):
                keys = {field: USUAL[field] for field in ("trade_date", *_CONTRACT)}
                positions = _locate(keys | columns, names)
                found.append(
                    Binding(Layout(mapping.name, from_vendor=False), positions, mapping.strike_scale, mapping)
                )
        for layout in self._layouts:
            if all(not names.keys().isdisjoint(mark.split("|")) for mark in layout.marks.split()):
                positions = _sides_as_they_stand(_locate(USUAL | layout.columns, names), names)
                scaled = layout.thousandths in names and names[layout.thousandths] == positions.get("strike")
                found.append(
                    Binding(layout, positions, self._options.strike_scale or (1000 if scaled else 1))
                )
        return found

    def _diagnosis(self, names: dict[str, int], header: str) -> str:
        if {"days", "delta", "implvolatility"} <= names.keys() and "exdate" not in names:
            return (
                "this is an OptionMetrics volatility surface, not an option chain: it has no quotes. "
                "Export Option Prices (opprcd) instead."
            )
        nearest = min(self._candidates(names), key=lambda binding: len(binding.missing()))
        lacking = nearest.missing()
        if len(lacking) <= 2:
            columns = USUAL | nearest.layout.columns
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
    seen: Counter[str] = Counter()
    positions: dict[str, int] = {}
    for position, name in enumerate(map(plain_name, header)):
        if name:
            positions.setdefault(f"{name}{seen[name] or ''}", position)
            seen[name] += 1
    return positions


def _sides_as_they_stand(positions: dict[str, int], names: dict[str, int]) -> dict[str, int]:
    """Where both sides have the same names, the first of each is the calls' only if the calls come first."""
    if "bid1" not in names or names.get("calls", 0) <= names.get("puts", len(names)):
        return positions
    pairs = [(f"call_{field}", f"put_{field}") for field in SIDE_FIELDS if field != "symbol"]
    other = dict(pairs) | {put: call for call, put in pairs}
    return {other.get(field, field): position for field, position in positions.items()}


def _locate(columns: dict[str, str], names: dict[str, int]) -> dict[str, int]:
    found = {
        field: [names[name] for name in choices.split() if name in names]
        for field, choices in columns.items()
    }
    return {field: positions[0] for field, positions in found.items() if positions}
