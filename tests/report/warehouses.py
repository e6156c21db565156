"""Small warehouses whose every number is written out in the test."""

import html
import re
from datetime import UTC, date, datetime, timedelta

import polars as pl

from sdf_assets.report.page import write_report
from sdf_assets.tables.equity_premia import EquityPremium
from sdf_assets.tables.headline_premia import HeadlinePremium
from sdf_assets.tables.quotes import Chain
from sdf_assets.tables.schema import frame_schema
from sdf_core.method import Method

FIRST = date(2024, 1, 1)


def insert(db, table, rows):
    db.insert(table, pl.DataFrame(rows, frame_schema(table)))


def add_premia(db, signal, annualized, *, status="ok", horizon=30, start=0, headline=True):
    """One value a day, from `start` days after FIRST, with a band of two points a year on each side.

    They are also the headline, unless they are unstable or `headline` is false.
    """
    years = horizon / 365
    rows = [
        {"trade_date": FIRST + timedelta(start + day), "signal": signal, "horizon_days": horizon}
        | {"annualized": value, "premium": value * years, "status": status}
        | {"lower": (value - 0.02) * years, "upper": (value + 0.02) * years}
        | {"in_sample": False, "overnight": False, "extrapolated": False}
        for day, value in enumerate(annualized)
    ]
    insert(db, EquityPremium, rows)
    if headline and status == "ok":
        insert(db, HeadlinePremium, rows)


def add_chain(db, day, source_files):
    insert(db, Chain, [{"trade_date": day, "n_quotes": 1, "saved_late": False, "source_files": source_files}])


def report(db, path, now=datetime(2024, 1, 2, tzinfo=UTC)):
    write_report(db, Method.model_validate_json(db.property("method")), path, now)
    return path.read_text(encoding="utf-8")


def words(page):
    """What a reader sees of a page, with single spaces."""
    body = page.split("<body>")[1].split("<script")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())
