"""How far the results from volatility surfaces lie from those from chains, on one simulated market.

    python -m benchmarks.surfaces [--years 8]

The surfaces are the simulated model's own, with no noise. So the gap comes from their short wings, their few
points and their constant maturities, and not from any vendor's smoothing.
"""

import argparse
from datetime import date

import numpy as np
import polars as pl
from scipy.special import ndtr

import sdfmon
from sdf_core.columns import DAYS_PER_YEAR
from sdf_core.fast.black import implied_deviations
from sdf_core.market.black import black_d2
from sdf_core.simulation.market import SimulatedMarket, simulate
from sdf_core.simulation.pricing import spectrum

MATURITIES = [30, 60, 91, 122, 152, 182, 273, 365, 547]  # OptionMetrics'
SHAPES = {
    "deltas 10 to 90": ("delta", np.linspace(0.1, 0.9, 17)),
    "deltas 20 to 80": ("delta", np.linspace(0.2, 0.8, 13)),
    "moneyness 80% to 120%": ("moneyness", np.array([0.8, 0.9, 0.95, 0.975, 1, 1.025, 1.05, 1.1, 1.2])),
}
HORIZONS = [30, 90, 360]
SIGNALS = ["martin", "cyl", "tvs4_published", "tvs4", "tvs_joint"]
SETTINGS = {
    "market": {"simulated": True},
    "estimation": {"horizons": HORIZONS, "orders": [4], "daily": False},
}


def tidy_surface(market: SimulatedMarket, kind: str, points: np.ndarray) -> pl.DataFrame:
    """The model's volatilities at the given put deltas, or at the given strikes over the index."""
    law, slices = market.economy.risk_neutral, []
    for day, state in market.states.items():
        for days in MATURITIES:
            years, forward = days / DAYS_PER_YEAR, float(market.forward(day, days))
            grid = np.linspace(-8, 4, 121) * np.sqrt(law.typical_variance(state.variance, np.array(years)))
            deviations = implied_deviations(
                spectrum(law, years).option_prices(state.variance, grid), np.exp(grid)
            )
            grid, deviations = grid[deviations > 0], deviations[deviations > 0]
            put_deltas = ndtr(-black_d2(np.exp(grid), deviations) - deviations)
            wanted = (
                np.interp(points, put_deltas, grid)
                if kind == "delta"
                else np.log(points * state.close / forward)
            )
            rate = -np.log(float(market.discount(day, days))) / years
            volatilities = np.interp(wanted, grid, deviations) / np.sqrt(years)
            dividend_yield = rate - np.log(forward / state.close) / years
            strikes = forward * np.exp(wanted)
            slices.append(
                (day, days, strikes.tolist(), volatilities.tolist(), state.close, rate, dividend_yield)
            )
    names = ["trade_date", "days", "strike", "implied_volatility", "index_level", "rate", "dividend_yield"]
    return pl.DataFrame(slices, names, orient="row").explode("strike", "implied_volatility")


def results(analysis: sdfmon.Analysis) -> pl.DataFrame:
    """trade_date, horizon_days, result and value: the volatility, the usable premia and one probability."""
    key = ["trade_date", "horizon_days"]
    premia = analysis.equity_premia.filter(pl.col("signal").is_in(SIGNALS), status="ok")
    falls = analysis.return_distributions.filter(signal="risk_neutral")
    return pl.concat(
        [
            analysis.term_structures.select(*key, result=pl.lit("√V"), value=pl.col("variance").sqrt()),
            premia.sort(pl.col("signal").cast(pl.Enum(SIGNALS))).select(
                *key, result="signal", value="premium"
            ),
            falls.select(*key, result=pl.lit("risk-neutral p_down_10"), value="p_down_10"),
        ]
    ).drop_nulls()


def gaps(chains: pl.DataFrame, surfaces: pl.DataFrame) -> pl.DataFrame:
    """The median of surface over chain less one, in percent, and the correlation of the two over the days."""
    both = chains.join(surfaces, on=["trade_date", "horizon_days", "result"], maintain_order="left")
    measured = both.group_by("result", "horizon_days", maintain_order=True).agg(
        gap=100 * (pl.col("value_right") / pl.col("value") - 1).median(),
        correlation=pl.corr("value", "value_right"),
    )
    return measured.pivot("horizon_days", index="result", values=["gap", "correlation"], sort_columns=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--years", type=int, default=8)
    market = simulate(date(2020 - parser.parse_args().years, 1, 1), date(2019, 12, 31), quotes_per_day=1000)
    chains = results(sdfmon.analyze(market.quotes(), market.closes, settings=SETTINGS))
    look = {"tbl_formatting": "ASCII_MARKDOWN", "tbl_hide_column_data_types": True, "tbl_width_chars": 200}
    with pl.Config(**look, tbl_hide_dataframe_shape=True, float_precision=3):
        for name, shape in SHAPES.items():
            analysis = sdfmon.analyze(tidy_surface(market, *shape), market.closes, settings=SETTINGS)
            print(f"Simulated surfaces of {name}\n\n{gaps(chains, results(analysis))}\n")


if __name__ == "__main__":
    main()
