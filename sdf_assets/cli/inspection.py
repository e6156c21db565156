"""What a file would load, and what each screen would reject."""

import tomllib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
from pydantic import ValidationError
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sdf_assets.ingest.formats.table import printable
from sdf_assets.ingest.parse.recognition import UnknownLayoutError
from sdf_assets.ingest.reader import Source, find_files, read_source
from sdf_assets.ingest.settings import Input, Mapping
from sdf_core.columns import SCREEN, SLICE_KEY
from sdf_core.errors import UserError
from sdf_core.market.rates import implied_rates
from sdf_core.market.screens import clean_chains
from sdf_core.market.slices import daily_levels
from sdf_core.market.smile import smiles
from sdf_core.market.verdicts import KEPT, outlier_quotes, screen_counts
from sdf_core.method import Method

_MOST_OUTLIERS_NAMED = 10
_DATED_REASON = pl.format("Outlier on {}: {}", "trade_date", "reason")


@dataclass
class Screening:
    """The screens' verdicts on a whole file, and the slices of its last day."""

    verdicts: Counter[str] = field(default_factory=Counter)
    n_overnight: int = 0
    outliers: list[str] = field(default_factory=list)
    last_day: pl.DataFrame = field(default_factory=pl.DataFrame)


def inspect_file(
    path: Path, method: Method, options: Input, console: Console, known_levels: pl.DataFrame | None = None
) -> None:
    """Describe a file, or each file of a folder. Refusals are raised together, after the rest."""
    files, refusals = find_files([path]), []
    if not files:
        raise UserError(f"{path}: the folder holds no files.")
    for file in files:
        try:
            with read_source(file, method.market, options, known_levels=known_levels) as source:
                screening = _screen(source, method)
                _describe(file, source, screening, method, console)
        except UserError as error:
            refusals.append(str(error))
            if isinstance(error, UnknownLayoutError) and error.proposal:
                _show_proposal(file, error.proposal, method, options, console)
    if refusals:
        raise UserError("\n".join(refusals))
    console.print("Nothing was loaded.")


def _show_proposal(file: Path, proposal: str, method: Method, options: Input, console: Console) -> None:
    """Print the mapping, ready to paste, with what it would give as a comment above it."""
    try:
        mapping = Mapping.model_validate(tomllib.loads(proposal)["input"]["mappings"][0])
        with read_source(file, method.market, options.model_copy(update={"mappings": (mapping,)})) as source:
            n_quotes = sum(map(len, source.chunks()))
            outcome = (
                f"With it, the file gives {n_quotes:,} quotes and {len(source.index_levels):,} index levels."
            )
    except (UserError, ValidationError) as error:
        outcome = f"It is not enough yet: {printable(error, 600)}"
    heading = f"# A proposed mapping for {printable(file.name)}. Check it, and paste it into sdfmon.toml."
    console.print(Text(f"{heading}\n# {outcome}\n{proposal}\n"), soft_wrap=True)


def _screen(source: Source, method: Method) -> Screening:
    screening, index_levels = Screening(), source.index_levels
    for quotes in source.chunks():
        chains = quotes.group_by("trade_date").agg(pl.col("index_level").median(), pl.col("saved_late").any())
        clean = clean_chains(quotes, method)
        rates = implied_rates(clean, daily_levels(chains, index_levels), method)
        smile = smiles(clean, rates, method)
        for _, screen, count in screen_counts(clean, rates, smile).iter_rows():
            screening.verdicts[screen] += count
        screening.outliers += outlier_quotes(smile, rates).select(_DATED_REASON).to_series().to_list()
        screening.n_overnight += rates.filter("overnight")["trade_date"].n_unique()
        screening.last_day = (
            quotes.filter(pl.col("trade_date") == pl.col("trade_date").max())
            .group_by(SLICE_KEY)
            .len("n_quotes")
            .join(_passed(smile, "n_kept"), on=SLICE_KEY, how="left")
            .join(rates, on=SLICE_KEY, how="left")
            .sort(SLICE_KEY)
        )
    return screening


def _passed(screened: pl.DataFrame, name: str) -> pl.DataFrame:
    return screened.filter(pl.col("rejected_by").is_null()).group_by(SLICE_KEY).len(name)


def _describe(file: Path, source: Source, screening: Screening, method: Method, console: Console) -> None:
    lines = [f"{printable(file.name)}: {'; '.join(source.layouts)}"]
    if days := source.days:
        period = f"on {days[0]}" if len(days) == 1 else f"on {len(days):,} days from {days[0]} to {days[-1]}"
        lines.append(f"{source.n_quotes:,} quotes of {method.market.underlying} {period}.")
    for column, what in (("close", "closes"), ("settlement_value", "settlement values")):
        if (levels := source.index_levels.drop_nulls(column)).height:
            first, last = levels["trade_date"][0], levels["trade_date"][-1]
            lines.append(
                f"{levels.height:,} {what} from {first} to {last}; the last is {levels[column][-1]:,.2f}."
            )
    lines += [*source.notes, *screening.outliers[-_MOST_OUTLIERS_NAMED:]]
    if screening.n_overnight:
        lines.append(
            f"On {screening.n_overnight:,} of its days the prices look overnight: the spot that they "
            "imply is far from the stated index. Such days are kept out of fits and scores."
        )
    console.print(Text("\n".join(lines)), end="\n\n")
    if days:
        console.print(_screens_table(screening.verdicts, method), "")
        console.print(Text(f"Slices on {days[-1]}"), _slices_table(screening.last_day), "")


def _screens_table(verdicts: Counter[str], method: Method) -> Table:
    screens = method.screens
    meanings = {
        "too_short": f"under {screens.min_days:g} days to expiry",
        "no_bid": "no bid, or no price",
        "crossed": "ask below bid",
        "wide_spread": f"ask at least {screens.max_ask_to_bid:g} times the bid",
        "no_volume": f"volume under {screens.min_volume}",
        "no_open_interest": f"open interest under {screens.min_open_interest}",
        "no_forward": "its slice has no forward",
        "in_the_money": "the method needs only the other side",
        "no_volatility": "no implied volatility fits",
        "outlier": "far out of line with other strikes",
        "not_monotone": "no cheaper than a nearer strike",
        "thin_slice": f"under {screens.min_quotes_per_side} quotes on a side",
    }
    table = _table("screen", "quotes", "share", "why", left=("screen", "why"))
    for name in [*SCREEN.categories, KEPT]:
        table.add_row(
            name, f"{verdicts[name]:,}", f"{verdicts[name] / verdicts.total():.1%}", meanings.get(name)
        )
    return table


def _slices_table(slices: pl.DataFrame) -> Table:
    table = _table("expiry", "", "quotes", "kept", "rate", "forward", "from", left=("expiry", "from"))
    for row in slices.iter_rows(named=True):
        priced = row["forward"] is not None
        table.add_row(
            str(row["expiry"]),
            row["settlement"],
            f"{row['n_quotes']:,}",
            f"{row['n_kept'] or 0:,}",
            f"{row['rate']:.2%}" if priced else "",
            f"{row['forward']:,.2f}" if priced else "",
            row["source"] or row["status"] or "too_short",
        )
    return table


def _table(*names: str, left: tuple[str, ...]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in names:
        table.add_column(name, justify="left" if name in left else "right")
    return table
