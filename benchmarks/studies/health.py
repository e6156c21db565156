"""How often each daily check fails over a home's history: python -m benchmarks.studies.health HOME."""

import sys
import timeit
from datetime import UTC, date, datetime
from pathlib import Path

from sdf_assets.health.checks import run_checks
from sdf_assets.store.warehouse import Warehouse
from sdf_core.method import Method


def main(home: Path) -> None:
    with Warehouse(home / "warehouse").reading() as db:
        method, now = Method.model_validate_json(db.property("method") or "{}"), datetime.now(UTC)
        for finding in run_checks(db, method, now, since=date.min):
            if judged := finding.numbers.get("days_judged"):
                failed = finding.numbers["days_failed"]
                print(f"{finding.check.name:<20}{failed:>6,} of {judged:>6,} days{failed / judged:>8.1%}")
        seconds = min(timeit.repeat(lambda: run_checks(db, method, now), number=1, repeat=9))
    print(f"All checks of the last day take {seconds * 1000:.0f} ms.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
