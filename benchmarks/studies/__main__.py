"""Print the studies' tables as Markdown, and with --write replace the figures that the report shows."""

import argparse
import json
from pathlib import Path

import polars as pl

from benchmarks.studies import accuracy, sizes

MEASURED = Path(__file__).parents[2] / "sdf_assets" / "report" / "measured.json"
REPORTED_TRAINING, REPORTED_SCORING = 25, 13  # years: about the paper's


def table(title: str, figures: pl.DataFrame, column: str, keys: list[str], decimals: int = 0) -> str:
    """One row for each of `keys` and one column for each horizon, in percent."""
    wide = figures.sort("horizon_days").pivot("horizon_days", index=keys, values=column).sort(keys)
    rows = [wide.columns, ["---"] * len(keys) + ["--:"] * (wide.width - len(keys))]
    for row in wide.iter_rows():
        shares = [
            "–" if share is None or not share < 1e6 else f"{100 * share:.{decimals}f}"
            for share in row[len(keys) :]
        ]
        rows.append([*map(str, row[: len(keys)]), *shares])
    return "\n".join([f"{title}\n", *(f"| {' | '.join(row)} |" for row in rows), ""])


def measured(
    signals: pl.DataFrame,
    kernel_tests: pl.DataFrame,
    clark_west: pl.DataFrame,
    n_histories: int,
    n_samples: int,
) -> dict:
    def by_horizon(figures: pl.DataFrame, column: str) -> dict[str, float]:
        pairs = figures.select("horizon_days", column).sort("horizon_days").iter_rows()
        return {str(horizon): round(share, 3) for horizon, share in pairs}

    reported = {"signal": "tvs4", "years": REPORTED_TRAINING}
    return {
        "clark_west_size": by_horizon(
            clark_west.filter(market="simulated", years=REPORTED_SCORING), "clark_west_size"
        ),
        "j_size": by_horizon(kernel_tests.filter(**reported), "j_size"),
        "hc_size": by_horizon(kernel_tests.filter(**reported), "hc_size"),
        "band_coverage": by_horizon(signals.filter(**reported), "coverage"),
        "method": (
            "Simulated. Sizes are the shares of samples in which a true null is rejected at the 5% level. "
            f"J and the highest coefficient: tvs4 on {n_samples:,} samples of {REPORTED_TRAINING} years of a "
            f"Black-Scholes market. Clark-West: {n_samples:,} samples of {REPORTED_SCORING} years of daily "
            "forecasts, in a market with stochastic volatility and jumps. Coverage: how often the 95% band "
            f"of a stable tvs4 premium holds that market's true premium, in {n_histories:,} histories with "
            f"{REPORTED_TRAINING} years of training. On shorter histories the tests do worse."
        ),
    }


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.studies", description=__doc__)
    parser.add_argument("--histories", type=int, default=500, help="for errors and coverage (default 500)")
    parser.add_argument("--samples", type=int, default=2000, help="for each test's size (default 2000)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--write", action="store_true", help=f"replace {MEASURED.name}")
    options = parser.parse_args()
    if min(options.histories, options.samples) < 1 or options.seed < 0:
        parser.error("--histories and --samples must be 1 or more, and --seed 0 or more")

    results = accuracy.run(options.histories, options.seed)
    signals, keys = accuracy.summarise(results["histories"]), ["years", "signal"]
    daily = signals.filter(signal="tvs4_daily")
    print(table("Median error, points a year", signals, "median_error", keys, 1))
    print(table("90th percentile of the error, points a year", signals, "bad_error", keys, 1))
    print(table("Errors without a sample's noise, points a year", results["limits"], "error", ["signal"], 1))
    print(table("Histories in which tvs4_daily is closer, %", daily, "closer", ["years"]))
    print(table("Histories without a premium, %", signals, "missing", keys))
    print(table("Premia marked unstable, %", signals, "unstable", keys))
    print(table("95% bands that hold the true premium, %", signals, "coverage", keys))
    print(
        table("95% bands that hold the pooled fit's premium, %", signals, "limit_coverage", keys), flush=True
    )

    kernel_tests = sizes.kernel_tests(options.samples, options.seed)
    print(table("J rejects a true kernel, %", kernel_tests, "j_size", keys))
    print(table("A highest coefficient of zero is rejected, %", kernel_tests, "hc_size", keys))
    print(table("Samples without a J test, %", kernel_tests, "no_j_test", keys), flush=True)
    clark_west = sizes.clark_west(options.samples, options.seed)
    print(table("Clark-West rejects a true benchmark, %", clark_west, "clark_west_size", ["market", "years"]))
    if options.write:
        figures = measured(signals, kernel_tests, clark_west, options.histories, options.samples)
        MEASURED.write_text(json.dumps(figures, indent=2) + "\n")


if __name__ == "__main__":
    main()
