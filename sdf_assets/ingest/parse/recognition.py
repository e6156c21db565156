"""From a header to the layout that reads it, and the column of each field."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from sdf_assets.ingest import vendors
from sdf_assets.ingest.formats.table import NotDataError, Row, Table, plain_name, printable, quoted
from sdf_assets.ingest.parse.file_names import expiry_in
from sdf_assets.ingest.parse.tickers import Tickers
from sdf_assets.ingest.settings import Input
from sdf_assets.ingest.vendors.layout import QUOTE_TIMES, SIDES, Layout, RowRule, mapped_layout

SIDE_FIELDS = ("symbol", "strike", "bid", "ask", "mid", "volume", "open_interest")

_CONTRACT = ("expiry", "option_type", "strike")
_CALL, _PUT = r"(?i)^call$|\d ?C\d", r"(?i)^put$|\d ?P\d"  # in a column of types or of symbols


class UnknownLayoutError(NotDataError):
    """A table that no layout reads. `proposal` is a mapping that may read it, as TOML."""

    proposal: str | None = None


@dataclass(frozen=True)
class Binding:
    """A layout as it applies to one header. `positions` gives the column of each field that is there."""

    layout: Layout
    positions: dict[str, int]
    strike_scale: float
    is_mapped: bool = False

    @property
    def is_chain(self) -> bool:
        return self.positions.keys().isdisjoint({"close", "settlement_value"})

    @property
    def sides(self) -> list[str]:
        """The sides that have columns of their own, in a table with one row a strike."""
        return [side for side in SIDES if any(field.startswith(f"{side}_") for field in self.positions)]

    @property
    def names_underlying(self) -> bool:
        return any(field.endswith(("underlying", "secid", "root", "symbol")) for field in self.positions)

    @property
    def has_quote_times(self) -> bool:
        fields = self.positions.keys()
        return not fields.isdisjoint(QUOTE_TIMES) and fields.isdisjoint({"trade_date", "saved_at"})

    @property
    def filters(self) -> list[RowRule]:
        return [rule for rule in self.layout.row_rules if rule.field in self.positions]

    def missing(self) -> list[str]:
        """The fields that the table needs and lacks. A chain's trade date can come from elsewhere."""
        if not self.is_chain:
            return [] if "trade_date" in self.positions else ["trade_date"]
        lacking = []
        for prefix in [f"{side}_" for side in self.sides] or [""]:
            has = {field.removeprefix(prefix) for field in self.positions}
            has |= {"option_type"} if prefix else set()
            if "symbol" not in has:
                lacking += [field for field in _CONTRACT if field not in has]
            if "mid" not in has:
                lacking += [prefix + field for field in ("bid", "ask") if field not in has]
        return list(dict.fromkeys(lacking))


class Recogniser:
    def __init__(self, options: Input, tickers: Tickers) -> None:
        self._options = options
        self._tickers = sorted(name.lower() for name in tickers.names)
        self._mapped = [mapped_layout(mapping) for mapping in options.mappings]
        self._known = sorted(vendors.layouts(), key=lambda layout: layout.snapshot != options.snapshot)

    def is_header(self, row: Row) -> bool:
        return self._best_fit(column_positions(row)) is not None

    def is_chain(self, row: Row) -> bool:
        """Whether the columns are those of option quotes, even if no layout reads them."""
        names = column_positions(row)
        if binding := self._best_fit(names):
            return binding.is_chain
        return all(
            any(re.search(f"{word}(price|px)?$", name) for name in names) for word in ("strike", "bid", "ask")
        )

    def bind(self, table: Table) -> tuple[Table, Binding]:
        """The table, with its header mended if its vendor writes a wrong one, and how to read it."""
        binding = self._best_fit(column_positions(table.header))
        if binding and binding.layout.mend_header:
            mended = table.with_header(binding.layout.mend_header(table))
            refit = self._best_fit(column_positions(mended.header))
            if not binding.is_mapped or (refit and refit.is_mapped):  # A mapping may need the old names.
                table, binding = mended, refit
        if binding is None or (binding.missing() and not self._has_expiry_elsewhere(table, binding.layout)):
            raise UnknownLayoutError(f"{table.place(table.header_line)}: {self._diagnosis(table.header)}")
        if not binding.is_mapped and (name := twin_column(table.header, binding)):
            raise table.refusal(
                f"two columns are called {quoted(name)}. Remove or rename one, or choose one in a mapping, "
                f"which calls the second {quoted(f'{name}.1')}.",
                table.header_line,
            )
        return table, binding if binding.is_mapped else _with_sides_in_order(table, binding)

    def _has_expiry_elsewhere(self, table: Table, layout: Layout) -> bool:
        order = layout.date_order or self._options.date_order
        return bool(self._options.expiry or layout.titles_give_expiry or expiry_in(table.name, order))

    def _best_fit(self, names: dict[str, int]) -> Binding | None:
        """Users' mappings go first. A table may lack its expiry, which can come from elsewhere."""
        mapped, known = (self._first_fit(layouts, names) for layouts in (self._mapped, self._known))
        if mapped is None or known is None:
            return mapped or known
        if mapped.missing() and not known.missing():
            return known
        return self._with_vendors_habits(mapped, known, names)

    def _first_fit(self, layouts: list[Layout], names: dict[str, int]) -> Binding | None:
        fits = [
            binding for binding in self._candidates(layouts, names) if binding.missing() in ([], ["expiry"])
        ]
        return min(fits, key=lambda fit: len(fit.missing()), default=None)

    def _with_vendors_habits(self, mapped: Binding, known: Binding, names: dict[str, int]) -> Binding:
        """A mapping chooses the columns of a vendor's file. All else that is known of it still holds."""
        layout = mapped.layout.with_habits_of(known.layout)
        positions = self._locate(layout, names)
        times = {field: known.positions[field] for field in QUOTE_TIMES if field in known.positions}
        if times and ("trade_date" not in layout.columns or positions["trade_date"] in times.values()):
            positions = {field: at for field, at in positions.items() if field != "trade_date"} | times
        return replace(mapped, layout=layout, positions=positions)

    def _candidates(self, layouts: list[Layout], names: dict[str, int]) -> Iterator[Binding]:
        """The layouts whose marks the header has."""
        for layout in layouts:
            if any(names.keys().isdisjoint(mark.split("|")) for mark in layout.marks.split()):
                continue
            if layout.ruled_out_by and any(re.search(layout.ruled_out_by, name) for name in names):
                continue
            positions = self._locate(layout, names)
            in_thousandths = names.get(layout.thousandths, -1) == positions.get("strike")
            scale = layout.strike_scale or self._options.strike_scale or (1000 if in_thousandths else 1)
            yield Binding(layout, positions, scale, is_mapped=layouts is self._mapped)

    def _locate(self, layout: Layout, names: dict[str, int]) -> dict[str, int]:
        """The position of each field that the header has a column for."""
        positions: dict[str, int] = {}
        filtered = {rule.field: rule.column for rule in layout.row_rules}
        for field, choices in (layout.usual | layout.columns | filtered).items():
            for choice in choices.split():
                spellings = [choice.format(ticker=t) for t in self._tickers] if "{" in choice else [choice]
                for name in filter(names.__contains__, spellings):
                    positions.setdefault(field, names[name])
        return positions

    def _diagnosis(self, header: Row) -> str:
        names = column_positions(header)
        if {"days", "delta", "implvolatility"} <= names.keys() and "exdate" not in names:
            return "this OptionMetrics volatility surface has no strikes. Export it with impl_strike."
        candidates = [*self._candidates(self._mapped, names), *self._candidates(self._known, names)]
        nearest = min(candidates, key=lambda binding: len(binding.missing()))
        lacking = nearest.missing()
        if len(lacking) <= 2:
            wanted = " or ".join(field.replace("_", " ") for field in lacking)
            cause = f"this looks like the {nearest.layout.name} layout, but it has no column for {wanted}."
            if {"bid", "ask"} <= set(lacking):
                cause += " Last prices are never used."
            elif lacking == ["expiry"]:
                cause += " If all its options expire on one day, pass --expiry YYYY-MM-DD."
        else:
            cause = "this is no known layout of option quotes or index levels."
        return (
            f"{cause} Its header is: {printable(', '.join(header), 600)}. To map its columns, add a table "
            "[[input.mappings]] to sdfmon.toml; `sdfmon inspect` proposes one."
        )


def column_positions(header: Row) -> dict[str, int]:
    """The position of each plain name. Repeats are numbered: bid, bid1."""
    seen: Counter[str] = Counter()
    positions: dict[str, int] = {}
    for position, name in enumerate(map(plain_name, header)):
        if name:
            positions.setdefault(f"{name}{seen[name] or ''}", position)
            seen[name] += 1
    return positions


def twin_column(header: Row, binding: Binding) -> str | None:
    """The name of a column that is read, while a later one of the same name is not."""
    used = set(binding.positions.values())
    for position in sorted(used) if not binding.sides else ():
        name = plain_name(header[position])
        if any(plain_name(header[at]) == name and at not in used for at in range(position + 1, len(header))):
            return header[position]
    return None


def _with_sides_in_order(table: Table, binding: Binding) -> Binding:
    """Layouts take the first of two columns of one name for the calls'. Swap them if the puts come first."""
    names = column_positions(table.header)
    if not binding.sides or "bid1" not in names:
        return binding
    fields = set(SIDE_FIELDS)
    if "calls" in names and "puts" in names:  # the columns of the symbols say whose they are
        puts_come_first, fields = names["puts"] < names["calls"], fields - {"symbol"}
    else:
        at = binding.positions.get("call_symbol", names.get("type", len(table.header)))
        cells = [row[at] for row in table.first_rows if len(row) > at]
        n_puts, n_calls = (sum(bool(re.search(side, cell)) for cell in cells) for side in (_PUT, _CALL))
        puts_come_first = n_puts > 0 and n_calls == 0
    if not puts_come_first:
        return binding
    other = {f"{a}_{field}": f"{b}_{field}" for field in fields for a, b in (SIDES, SIDES[::-1])}
    return replace(
        binding, positions={other.get(field, field): at for field, at in binding.positions.items()}
    )
