"""What became of each day's quotes."""

from typing import Any

import numpy as np
import polars as pl

from sdf_core.columns import DAYS_PER_YEAR, QUOTE_KEY, SCREEN, SLICE_KEY
from sdf_core.market.arrays import (
    Integers,
    at,
    enum_positions,
    float_column,
    floats,
    positions_in,
    slice_codes,
    slice_runs,
    trade_days,
)
from sdf_core.market.black import black_price

KEPT = "kept"
_VERDICTS = [*SCREEN.categories, KEPT]


def screen_counts(clean: pl.DataFrame, rates: pl.DataFrame, smiles: pl.DataFrame) -> pl.DataFrame:
    """How many of each day's quotes were kept, and how many each screen rejected."""
    codes = slice_runs(clean).codes
    early, late = _tally(clean, codes), _tally(smiles, codes)
    counts = {name: early[name] + late[name] for name in SCREEN.categories} | {KEPT: late[KEPT]}

    # A clean quote that is not in the smile is in the money, or in a slice that has no forward.
    unused = early[KEPT] - sum(late.values())
    has_forward = at(floats(rates, "forward"), positions_in(slice_codes(rates), codes)) > 0
    counts |= {"in_the_money": unused * has_forward, "no_forward": unused * ~has_forward}
    return (
        pl.DataFrame({"trade_date": pl.Series(trade_days(codes)).cast(pl.Date), **counts})
        .group_by("trade_date")
        .sum()
        .unpivot(index="trade_date", variable_name="screen", value_name="n_quotes")
        .filter(pl.col("n_quotes") > 0)
        .cast({"n_quotes": pl.Int32})
        .sort("trade_date", "screen")
    )


def outlier_quotes(smiles: pl.DataFrame, rates: pl.DataFrame) -> pl.DataFrame:
    """Each outlier, the price that the smile of its slice's sound quotes gives it, and a sentence on it."""
    verdict, slices = pl.col("rejected_by"), slice_runs(smiles)
    is_outlier = smiles["rejected_by"].eq_missing("outlier").to_numpy()
    affected = smiles.filter(slices.for_each_row(np.logical_or.reduceat(is_outlier, slices.starts[:-1])))
    sound = pl.when(verdict.is_null() | (verdict == "thin_slice")).then("volatility")
    on_smile = sound.interpolate_by("strike").forward_fill().backward_fill().over(SLICE_KEY)
    found = affected.with_columns(on_smile=on_smile).filter(verdict == "outlier")
    found = found.join(rates, on=SLICE_KEY, how="left", maintain_order="left")

    strike, forward, discount = (floats(found, name) for name in ("strike", "forward", "discount"))
    deviation = floats(found, "on_smile") * np.sqrt(floats(found, "days") / DAYS_PER_YEAR)
    intrinsic = np.where(found["volatility"].is_null(), np.abs(forward - strike), 0)
    expected = discount * (forward * black_price(strike / forward, deviation) + intrinsic)
    found = found.with_columns(float_column("expected_price", expected))
    reasons = pl.Series([_reason(row) for row in found.iter_rows(named=True)], dtype=pl.String)
    return found.select(*QUOTE_KEY, "price", "expected_price", reason=reasons)


def _reason(outlier: dict[str, Any]) -> str:
    side = "call" if outlier["option_type"] == "C" else "put"
    quote = f"The {outlier['strike']:g} {side} of {outlier['expiry']} is priced at {outlier['price']:,.6g}"
    if outlier["expected_price"] is None:
        return f"{quote}, which is far out of line with the other strikes."
    if outlier["volatility"] is None:
        return f"{quote}, where put-call parity implies {outlier['expected_price']:,.4g}."
    return (
        f"{quote}, a volatility of {outlier['volatility']:.1%}, "
        f"where the nearest strikes have {outlier['on_smile']:.1%}."
    )


def _tally(quotes: pl.DataFrame, codes: Integers) -> dict[str, Integers]:
    """For each verdict, the number of quotes that have it in each of the given slices."""
    slices, width = slice_runs(quotes), len(_VERDICTS)
    verdicts = np.minimum(enum_positions(quotes, "rejected_by"), _VERDICTS.index(KEPT))
    cells = slices.for_each_row(positions_in(codes, slices.codes) * width) + verdicts
    counts = np.bincount(cells, minlength=len(codes) * width).reshape(-1, width)
    return dict(zip(_VERDICTS, counts.T, strict=True))
