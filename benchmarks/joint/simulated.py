"""How far each signal is from the true premium, in simulated markets from 2005 to 2019.

    python -m benchmarks.joint.simulated [--markets 20] [--multiples 0.5 1 2]

A multiple scales the index's true premium. The law by which options are priced stays the same, so the
prices do not show the change, and only the returns can.
"""

import argparse
from dataclasses import replace
from datetime import date

import polars as pl

import sdfmon
from benchmarks.joint import print_table
from sdf_core.columns import DAYS_PER_YEAR
from sdf_core.simulation.dynamics import INDEX_LIKE
from sdf_core.simulation.market import SimulatedMarket, simulate

FIRST_DAY, LAST_DAY = date(2005, 1, 1), date(2019, 12, 31)
SIGNALS = ["tvs_joint", "cyl", "tvs4"]
HORIZONS = [30, 90, 180, 360]
YEARS_PER_ROW = 5


def on_observed_days(market: SimulatedMarket) -> SimulatedMarket:
    """The market with chains only on the days that a fit observes, which takes a quarter of the time.

    Those are each week's first trading day and the monthly expiries. Every day still has its close.
    """
    day = pl.col("trade_date")
    is_observed = (day == day.min().over(day.dt.truncate("1w"))) | pl.col("settlement_value").is_not_null()
    days = market.closes.filter(is_observed)["trade_date"]
    return replace(market, states={each: market.states[each] for each in days})


def market_errors(seed: int, multiple: float, last_day: date = LAST_DAY) -> pl.DataFrame:
    """In one market: the root-mean-square error in points a year, and how often the band holds the truth."""
    real = INDEX_LIKE.physical
    scaled = replace(real, premium=multiple * real.premium, premium_slope=multiple * real.premium_slope)
    market = simulate(FIRST_DAY, last_day, seed=seed, economy=replace(INDEX_LIKE, physical=scaled))
    settings = {"estimation": {"orders": [4], "daily": False}}
    premia = sdfmon.analyze(sdfmon.Simulation(on_observed_days(market)), settings=settings).equity_premia
    truth = market.true_premia(HORIZONS).rename({"premium": "truth"})
    in_points_a_year = 100 * DAYS_PER_YEAR / pl.col("horizon_days")
    return (
        premia.filter(pl.col("signal").is_in(SIGNALS))
        .drop_nulls("premium")
        .join(truth, on=["trade_date", "horizon_days"])
        .group_by(
            "signal",
            "horizon_days",
            from_year=(pl.col("trade_date").dt.year() - FIRST_DAY.year) // YEARS_PER_ROW * YEARS_PER_ROW,
        )
        .agg(
            error=(((pl.col("premium") - pl.col("truth")) * in_points_a_year) ** 2).mean().sqrt(),
            coverage=100 * pl.col("truth").is_between("lower", "upper").mean(),
            truth=(pl.col("truth") * in_points_a_year).mean(),
        )
    )


def print_errors(errors: pl.DataFrame, title: str) -> None:
    keys = ["from_year", "signal"]
    figures = errors.group_by(*keys, "horizon_days").agg(pl.median("error"), pl.mean("coverage"))
    figures = figures.sort("horizon_days", *keys)
    truth = errors.filter(signal="cyl").select(pl.mean("truth")).item()
    print(f"{title}. The true premium averages {truth:.1f}% a year.\n")
    print_table("Median error, points a year", figures.pivot("horizon_days", index=keys, values="error"), 1)
    covered = figures.filter(signal="tvs_joint").pivot("horizon_days", index=keys, values="coverage")
    print_table("Days on which the 95% band holds the true premium, % of all markets' days", covered, 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--markets", type=int, default=20, help="for each multiple (default 20)")
    parser.add_argument("--multiples", type=float, nargs="+", default=[1, 0.5, 2])
    options = parser.parse_args()
    for multiple in options.multiples:
        errors = pl.concat(market_errors(seed, multiple) for seed in range(options.markets))
        print_errors(errors, f"{options.markets} simulated markets with {multiple:g} times the premium")


if __name__ == "__main__":
    main()
