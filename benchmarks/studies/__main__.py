"""Print the studies' tables as Markdown, and with --write replace the figures that the report shows."""

import argparse
import json
from pathlib import Path

import polars as pl

from benchmarks.studies import accuracy, sizes
from sdf_assets.pipeline.workers import Workers, independent_workers
from sdf_assets.settings import Compute

MEASURED = Path(__file__).parents[2] / "sdf_assets" / "report" / "measured.json"
# The report shows the rows whose years are about the paper's.
REPORTED_FIT, REPORTED_SCORES = {"signal": "tvs4", "years": 25}, {"market": "simulated", "years": 13}
KEYS = ["years", "signal"]

Figures = dict[str, dict[str, float]]  # shares by name and horizon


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


def by_horizon(figures: pl.DataFrame, column: str) -> dict[str, float]:
    pairs = figures.select("horizon_days", column).sort("horizon_days").iter_rows()
    return {str(horizon): round(share, 3) for horizon, share in pairs}


def study_accuracy(options: argparse.Namespace, pool: Workers) -> Figures:
    results = accuracy.run(options.histories, options.seed, pool)
    signals = accuracy.summarise(results["histories"])
    daily = signals.filter(signal="tvs4_daily")
    print(table("Median error, points a year", signals, "median_error", KEYS, 1))
    print(table("90th percentile of the error, points a year", signals, "bad_error", KEYS, 1))
    print(table("Errors without a sample's noise, points a year", results["limits"], "error", ["signal"], 1))
    print(table("Histories in which tvs4_daily is closer, %", daily, "closer", ["years"]))
    print(table("Histories without a premium, %", signals, "missing", KEYS))
    print(table("Premia marked unstable, %", signals, "unstable", KEYS))
    print(table("95% bands that hold the true premium, %", signals, "coverage", KEYS))
    print(table("95% bands that hold the pooled fit's premium, %", signals, "limit_coverage", KEYS))
    return {"band_coverage": by_horizon(signals.filter(**REPORTED_FIT), "coverage")}


def study_j(options: argparse.Namespace, pool: Workers) -> Figures:
    tests = sizes.sdf_tests(options.samples, options.seed, pool)
    titles = {
        "j": "J rejects a true SDF, %",
        "corrected_j": "The corrected J rejects a true SDF, %",
        "hc": "A highest coefficient of zero is rejected, %",
    }
    for column, title in titles.items():
        print(table(title, tests, column, KEYS, 1))
    print(table("Samples without a J test, %", tests, "no_j_test", KEYS))
    power = sizes.j_power(options.samples, options.seed, pool)
    print(table("J rejects if an option is too dear, %", power, "j", KEYS))
    print(table("The corrected J rejects if an option is too dear, %", power, "corrected_j", KEYS))
    return {f"{column}_size": by_horizon(tests.filter(**REPORTED_FIT), column) for column in titles}


def study_clark_west(options: argparse.Namespace, pool: Workers) -> Figures:
    tests = sizes.clark_west(options.samples, options.seed, pool)
    doubled, others = tests.filter(signal=sizes.DOUBLED), tests.filter(pl.col("signal") != sizes.DOUBLED)
    titles = {"clark_west": "Clark-West", "corrected_clark_west": "The corrected Clark-West"}
    for column, title in titles.items():
        print(table(f"{title} rejects a true benchmark, %", doubled, column, ["market", "years"], 1))
        print(table(f"{title} rejects for other signals, %", others, column, ["signal"], 1))
    return {f"{column}_size": by_horizon(doubled.filter(**REPORTED_SCORES), column) for column in titles}


def study_spa(options: argparse.Namespace, pool: Workers) -> Figures:
    tests = sizes.spa(options.histories, options.seed, pool)
    print(table("SPA rejects although no variant is better, %", tests, "spa_size", ["market"]))
    return {}


STUDIES = {"accuracy": study_accuracy, "j": study_j, "clark-west": study_clark_west, "spa": study_spa}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.studies", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"{', '.join(STUDIES)} (default all)")
    parser.add_argument("--histories", type=int, default=500, help="for accuracy and spa (default 500)")
    parser.add_argument("--samples", type=int, default=2000, help="for j and clark-west (default 2000)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="processes (default one for each core)")
    parser.add_argument("--scheduler", help="a Dask scheduler, whose workers can import this checkout")
    parser.add_argument("--write", action="store_true", help=f"update {MEASURED.name}")
    options = parser.parse_args()
    if min(options.histories, options.samples, options.workers or 1) < 1 or options.seed < 0:
        parser.error("--histories, --samples and --workers must be 1 or more, and --seed 0 or more")
    if unknown := set(options.names) - set(STUDIES):
        parser.error(f"there is no study {', '.join(unknown)}")
    if options.write and any(
        getattr(options, name) != parser.get_default(name) for name in ("histories", "samples")
    ):
        parser.error("--write needs the default --histories and --samples, which the report states")

    with independent_workers(Compute(workers=options.workers, scheduler=options.scheduler)) as pool:
        for name in options.names or STUDIES:
            figures = STUDIES[name](options, pool)
            if options.write:
                MEASURED.write_text(json.dumps(json.loads(MEASURED.read_text()) | figures, indent=2) + "\n")


if __name__ == "__main__":
    main()
