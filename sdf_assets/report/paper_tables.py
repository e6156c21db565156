"""The paper's tables as the page shows them.

They cover all history, which makes them the slowest part of the page. So they run to the end of the last
whole month, and are kept until that or the data before it changes.
"""

import json
from dataclasses import asdict
from datetime import date, timedelta
from typing import Any

from sdf_assets.report.cache import kept_text
from sdf_assets.store.database import Database
from sdf_core.method import Method


def last_day_covered(day: date) -> date:
    return day.replace(day=1) - timedelta(days=1)


def paper_tables(db: Database, method: Method, day: date) -> list[dict[str, Any]]:
    """The fields of each `Grid`. A cell is a list of its three fields."""
    last = last_day_covered(day)

    def compute() -> str:
        from sdf_assets.report.grids import grids
        from sdf_assets.report.study import Design, run_study

        return json.dumps([asdict(grid) for grid in grids(run_study(db, method, Design(last=last)))])

    # The observations that had expired by the end of a month are in the partition of the next day.
    digests = db.rows(
        """
        SELECT asset, bit_xor(digest) FROM partitions
        WHERE asset IN ('equity_premia', 'realized_returns') AND day <= $1
            OR asset IN ('basis_returns', 'sdf_fits') AND day <= $1 + 1
        GROUP BY asset ORDER BY asset
        """,
        [last],
    )
    inputs = f"{last} {digests} {method.model_dump_json()}"
    return json.loads(kept_text(db, "paper_tables", inputs, compute) if digests else compute())
