"""The mathematics of one day: against plain numpy, the fastest public packages, and its own smaller self."""

import time
import timeit
from collections.abc import Callable
from datetime import date
from functools import cache
from statistics import fmean
from typing import NamedTuple

import numpy as np
import polars as pl

from benchmarks.baseline import day as baseline
from benchmarks.measurement import Measurement
from sdf_core.columns import INDEX_SCHEMA, SLICE_KEY
from sdf_core.estimation.fits import SCHEMA as FIT_SCHEMA
from sdf_core.fast.black import implied_deviations
from sdf_core.fast.pair_median import median_slopes
from sdf_core.market.rates import implied_rates
from sdf_core.market.screens import clean_chains
from sdf_core.market.slices import daily_levels, join_slices
from sdf_core.market.smile import smiles
from sdf_core.market.spanning import span_slices
from sdf_core.method import Method
from sdf_core.signals import published
from sdf_core.signals.premia import equity_premia
from sdf_core.simulation.market import simulate

METHOD = Method()
DAY, LAST_DAY_OF_BATCH = date(2022, 6, 1), date(2022, 6, 29)
SLICE_COLUMNS = ["discount", "forward", "n_strikes", "variance", "martin", "cyl"]
PREMIUM_COLUMNS = ["premium", "log_premium", "hj_bound", "std_error", "instability"]


@cache
def kernels() -> dict[tuple[str, int], baseline.Kernel]:
    """Seventy plausible SDFs: the published one at each horizon, cut or extended to orders 2 to 6."""
    rng, chosen = np.random.default_rng(0), {}
    for scaling, sigma_bar in (("tvs", None), ("cvs", 0.2)):
        for order in range(2, 7):
            for horizon, coefficients in published.COEFFICIENTS.items():
                shape = (
                    [*coefficients, 0.02, 0.01][: order + 1]
                    if order > 3
                    else [0, -0.3, 0.1, 0.05][: order + 1]
                )
                root = rng.normal(0, 0.1, (order + 1, order + 1))
                chosen[f"{scaling}{order}", horizon] = baseline.Kernel(
                    np.array(shape), root @ root.T, sigma_bar
                )
    return chosen


def fits_frame(chosen: dict[tuple[str, int], baseline.Kernel], months: list[date]) -> pl.DataFrame:
    """The same SDFs as rows of `sdf_fits`."""
    rows = [
        {"fit_date": month, "signal": signal, "horizon_days": horizon, "status": "ok"}
        | {f"a{k}": value for k, value in enumerate(kernel.coefficients)}
        | {"covariance": kernel.covariance.ravel().tolist(), "sigma_bar": kernel.sigma_bar}
        for month in months
        for (signal, horizon), kernel in sorted(chosen.items())
    ]
    return pl.DataFrame(rows, schema=FIT_SCHEMA)


def baseline_seconds(day_of_quotes: pl.DataFrame, fitted: bool = True) -> float:
    """The baseline's time for one day's rates, smiles, moments and 70 premia, or the 7 that need no fit."""
    chosen = {key: kernel for key, kernel in kernels().items() if fitted or key[0] == "tvs4"}
    return _seconds(lambda: baseline.compute_day(day_of_quotes, chosen), repeats=3)


def measure() -> list[Measurement]:
    return [*_days(), *_implied_volatility(), _moments(), *_strikes()]


class Results(NamedTuple):
    slices: pl.DataFrame
    premia: pl.DataFrame


def tuned_days(quotes: pl.DataFrame) -> Callable[[], Results]:
    """The product's way from quotes to premia, with the other inputs prepared."""
    chains = quotes.select("trade_date", "index_level", "saved_late").unique("trade_date").sort("trade_date")
    days, levels = chains["trade_date"], daily_levels(chains, INDEX_SCHEMA.to_frame())
    fits = fits_frame(kernels(), days.dt.month_start().unique().sort().to_list())

    def work() -> Results:
        clean = clean_chains(quotes, METHOD)
        rates = implied_rates(clean, levels, METHOD)
        points = smiles(clean, rates, METHOD)
        slices = join_slices(rates, *span_slices(points, rates, METHOD))
        return Results(slices, equity_premia(days, points, slices, fits, pl.DataFrame(), METHOD))

    return work


def largest_gap(day_of_quotes: pl.DataFrame) -> float:
    """The largest relative gap between the product and the baseline, over one day's slices and premia."""
    plain, tuned = baseline.compute_day(day_of_quotes, kernels()), tuned_days(day_of_quotes)()
    premia = tuned.premia.drop_nulls("fit_date").drop_nulls("premium")
    by_slice = [[getattr(one, name) for name in SLICE_COLUMNS] for one in plain.slices]
    by_model = [plain.premia[key] for key in sorted(plain.premia)]
    expected = np.concatenate((np.ravel(by_slice), np.ravel(by_model)))
    found = np.concatenate(
        (tuned.slices[SLICE_COLUMNS].to_numpy().ravel(), premia[PREMIUM_COLUMNS].to_numpy().ravel())
    )
    if not np.array_equal(np.isnan(found), np.isnan(expected)):
        return np.inf
    return float(np.nanmax(np.abs(found - expected) / np.maximum(np.abs(expected), 1e-300)))


def _days() -> list[Measurement]:
    """A backfill computes days in batches, which share the fixed cost of making frames."""
    batch = simulate(DAY, LAST_DAY_OF_BATCH, quotes_per_day=20_000).quotes()
    days = batch.partition_by("trade_date")
    # In turns, and the best of each, so that a slow spell of the machine favours neither side.
    rounds = [
        (
            fmean(baseline_seconds(day) for day in days),
            _seconds(tuned_days(batch), repeats=10) / len(days),
            fmean(_seconds(tuned_days(day), repeats=5) for day in days),
        )
        for _ in range(3)
    ]
    plain, shared, alone = np.min(rounds, axis=0)
    gap = max(largest_gap(day) for day in days[:3])
    return [
        *(
            Measurement(
                f"a 20,000-quote day, {how}",
                f"{tuned * 1e3:.2f} ms, baseline {plain * 1e3:.1f} ms",
                plain / tuned,
                30,
            )
            for how, tuned in ((f"in a batch of {len(days)}", shared), ("alone", alone))
        ),
        Measurement("its gap from the baseline, over 1e-9", f"{gap:.1e}", gap / 1e-9, 1, at_most=True),
    ]


def _implied_volatility(n_options: int = 200_000) -> list[Measurement]:
    """Out-of-the-money calls up to four standard deviations out, with σ√τ from 2% to 100%."""
    import iv_engine
    import lbriv

    rng = np.random.default_rng(0)
    truth = np.exp(rng.uniform(np.log(0.02), 0, n_options))
    strikes = np.exp(rng.uniform(0, 4, n_options) * truth)
    prices = lbriv.black76_undiscounted(1.0, strikes, truth, q=1)
    ones = np.ones(n_options)
    solvers = {
        "lbriv": lambda: lbriv.vectorized_implied_vol_strikes(prices, 1.0, strikes, q=1),
        "iv-engine": lambda: iv_engine.implied_volatilities(prices, ones, strikes, ones, parallel=False),
    }
    own = _seconds(lambda: implied_deviations(prices, strikes), repeats=5)
    error = float(np.abs(implied_deviations(prices, strikes) / truth - 1).max())
    rows = []
    for name, solver in solvers.items():
        other = _seconds(solver, repeats=5)
        speeds = f"{n_options / own / 1e6:.1f} million a second, {name} {n_options / other / 1e6:.1f}"
        rows.append(Measurement(f"implied volatility, against {name}", speeds, other / own, 1))
    return [
        *rows,
        Measurement("its largest error, over 1e-12", f"{error:.1e}", error / 1e-12, 1, at_most=True),
    ]


def _moments() -> Measurement:
    """qmoms has its default grid, half as fine as ours, and none of its optional measures but BKM's."""
    import qmoms

    quotes = simulate(DAY, LAST_DAY_OF_BATCH, quotes_per_day=2_000).quotes()
    clean, levels = clean_chains(quotes, METHOD), daily_levels(quotes.clear(), INDEX_SCHEMA.to_frame())
    rates = implied_rates(clean, levels, METHOD)
    points = smiles(clean, rates, METHOD)
    kept = points.filter(pl.col("rejected_by").is_null()).join(rates, on=SLICE_KEY)
    curves = [
        ((one["strike"] / one["forward"]).to_numpy(), one["volatility"].to_numpy(), one["days"][0])
        for one in kept.partition_by(SLICE_KEY)
    ]
    extras = ("semivars", "cvix", "rix", "tlm", "slope")
    options = qmoms.default_params | {name: {"compute": False} for name in extras} | {"atmfwd": True}
    other = _seconds(lambda: [qmoms.qmoms_compute(*curve, 0.0, options, "dict") for curve in curves], 2)
    own = _seconds(lambda: span_slices(points, rates, METHOD), repeats=10)
    times = f"{own / len(curves) * 1e6:.0f} µs a smile, qmoms {other / len(curves) * 1e6:.0f} µs"
    return Measurement("smile to moments, against qmoms", times, other / own, 20)


def _strikes() -> list[Measurement]:
    """Listing all pairs would take a hundred times as long."""

    def rates_seconds(n_strikes: int) -> float:
        rng, strikes = np.random.default_rng(0), np.tile(np.linspace(2000, 6000, n_strikes), 100)
        gaps = np.round(0.98 * (4000 - strikes) + rng.normal(0, 0.3, len(strikes)), 1)
        return _seconds(lambda: median_slopes(strikes, gaps, np.arange(101) * n_strikes, np.arange(100)), 5)

    few, many = rates_seconds(200), rates_seconds(2000)
    times = f"{few * 1e4:.0f} µs for 200 strikes, {many * 1e4:.0f} µs for 2,000"
    dense = simulate(DAY, date(2022, 6, 7), quotes_per_day=100_000).quotes()
    sparse = dense.filter(pl.col("strike").rank("dense").over(SLICE_KEY) % 10 == 0)
    short, long = (_seconds(tuned_days(quotes), repeats=5) / 5 for quotes in (sparse, dense))
    days = f"{short * 1e3:.1f} ms for 10,000 quotes, {long * 1e3:.1f} ms for 100,000"
    return [
        Measurement("ten times the strikes: a day's mathematics", days, long / short, 12, at_most=True),
        Measurement("ten times the strikes: one pair median", times, many / few, 12, at_most=True),
    ]


def _seconds(work: Callable[[], object], repeats: int) -> float:
    """The least CPU time, over all threads, after one run to warm up."""
    return min(timeit.repeat(work, "gc.enable()", time.process_time, repeat=repeats + 1, number=1)[1:])
