"""Run the benchmarks, or those named, on an otherwise idle machine. All markets in them are simulated."""

import argparse
from importlib import import_module

BENCHMARKS = ["day", "fits", "densities", "bookkeeping", "run_history", "backfill", "compare", "reading"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or BENCHMARKS
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    print("| work | measured | ratio | target | met |\n|---|---|---|---|---|")
    for name in names:
        for row in import_module(f"benchmarks.{name}").measure():
            target = "" if row.target is None else f"{'≤' if row.at_most else '≥'} {row.target:g}"
            met = {None: "", True: "yes", False: "**no**"}[row.met]
            print(f"| {row.work} | {row.measured} | {row.ratio:.3g} | {target} | {met} |", flush=True)


if __name__ == "__main__":
    main()
