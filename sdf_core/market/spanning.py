"""The variance-swap rate, moments and bounds of many slices. The formulas are in `state_prices`."""

import numpy as np
import polars as pl

from sdf_core.columns import DAYS_PER_YEAR, SLICE_KEY
from sdf_core.fast import spanning as fast
from sdf_core.fast.compiling import worth_compiling
from sdf_core.market.arrays import Floats, float_column, floats, slice_codes
from sdf_core.market.bounds import Moments, cyl_bound, martin_bound
from sdf_core.market.settings import Spanning
from sdf_core.market.smile import SmileCurves, smile_curves
from sdf_core.market.state_prices import span_smile
from sdf_core.method import Method


@np.errstate(all="ignore")
def span_slices(
    smiles: pl.DataFrame, rates: pl.DataFrame, method: Method
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """For each row of `rates`: the variance-swap rate, and the moments with both lower bounds."""
    curves, d = smile_curves(smiles, slice_codes(rates)), floats(rates, "discount")
    variance, second, third, fourth = _spanned_moments(curves, rates, method.spanning)
    moments = Moments(d, second / d**2, third / d**3, fourth / d**4)
    slices = rates.with_columns(
        float_column("variance", variance),
        pl.Series("n_strikes", curves.end - curves.first, pl.Int32),
        *(float_column(name, getattr(moments, name)) for name in ("m2", "m3", "m4")),
        float_column("martin", martin_bound(moments)),
        float_column("cyl", cyl_bound(moments)),
    )
    return (
        slices.select(*SLICE_KEY, "days", "variance", "n_strikes", status=_status_of("variance")),
        slices.select(*SLICE_KEY, "m2", "m3", "m4", "martin", "cyl", status=_status_of("cyl")),
    )


def _spanned_moments(curves: SmileCurves, slices: pl.DataFrame, settings: Spanning) -> Floats:
    """Four rows, with a column for each slice: V, and E*[(x − 1)^k] for k = 2, 3 and 4."""
    forwards, years = floats(slices, "forward"), floats(slices, "days") / DAYS_PER_YEAR
    if worth_compiling(slices["trade_date"].n_unique()):
        return fast.spanned_moments(*curves, forwards, years, settings.grid_steps, float(settings.grid_width))
    results = np.full((4, len(slices)), np.nan)
    for i in np.flatnonzero((curves.end > curves.first) & (forwards > 0)):
        smile = slice(curves.first[i], curves.end[i])
        prices = span_smile(
            curves.strikes[smile], curves.volatilities[smile], forwards[i], years[i], 1, settings
        )
        results[:, i] = prices.variance, prices.m2, prices.m3, prices.m4
    return results


def _status_of(value: str) -> pl.Expr:
    """Why a value is missing. A slice with no forward passes on the status of its rates."""
    return pl.coalesce(
        pl.when(pl.col(value).is_not_null()).then(pl.lit("ok")),
        pl.when(pl.col("forward").is_null()).then("status"),
        pl.when(pl.col("n_strikes") == 0).then(pl.lit("thin_slice")),
        pl.lit("too_volatile"),
    )
