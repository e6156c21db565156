"""The report: one HTML file that needs no network."""

from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined

from sdf_assets.files import replacing
from sdf_assets.health.checks import run_checks
from sdf_assets.report import chain, history, shapes, today, vega, wording
from sdf_assets.report.cache import vega_bundle
from sdf_assets.report.grids import grids
from sdf_assets.report.reference import CITATION, measured
from sdf_assets.report.study import Design, market_name, run_study
from sdf_assets.signal import DaySignal, day_signal
from sdf_assets.store.database import Database
from sdf_assets.tables.sdf_fits import SdfFit
from sdf_core.method import Method
from sdf_core.review.settings import Health
from sdf_core.signals.catalog import benchmark_names


def write_report(db: Database, method: Method, health: Health, path: Path, now: datetime) -> None:
    """Replace `path` in one step. `db` must hold the bulk tables, for the day's smiles."""
    since = db.property("judged_since")
    findings = run_checks(
        db,
        method.model_copy(update={"health": health}),
        now,
        since=date.fromisoformat(since) if since else None,
    )
    signal = day_signal(db)
    context = {
        "market": market_name(method),
        "simulated": method.market.simulated,
        "written": now.astimezone(UTC),
        "findings": sorted(findings, key=lambda finding: (finding.passed, finding.check.severity)),
        "signal": signal,
    }
    page = (
        _environment()
        .get_template("page.html")
        .render(context | (_day(db, method, signal) if signal else {}))
    )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")


def _day(db: Database, method: Method, signal: DaySignal) -> dict[str, Any]:
    day = signal.trade_date
    readings = today.readings(db, signal)
    fits = db.read(SdfFit, last=day, matching=pl.DataFrame({"signal": ["tvs4", "cvs4"]}))
    latest, tvs = fits.filter(pl.col("fit_date") == pl.col("fit_date").max()), fits.filter(signal="tvs4")
    premia = history.premia(db)
    r2_os, gain = history.score_charts(db)
    charts = {
        "term": today.term_chart(signal, readings),
        "premia": history.premia_chart(premia.drop("hj_bound")),
        "r2_os": r2_os,
        "gain": gain,
        "tvs": shapes.shape_chart(latest, "tvs4", "TVS, latest fit", vega.BLUE),
        "cvs": shapes.shape_chart(latest, "cvs4", "CVS, latest fit", vega.GREEN),
        "drift": shapes.drift_chart(tvs),
        "coefficients": shapes.coefficient_chart(tvs),
        "smiles": chain.smile_chart(db, day, method.estimation.horizons),
        "rates": chain.rate_chart(db, day),
    }
    return {
        "readings": {reading.headline.horizon_days: reading for reading in readings},
        "horizons": sorted(set(method.estimation.horizons)),
        "yesterday": today.previous_day(db, day),
        "stand_in": premia["tvs4_published"].count() > 0,
        "fits": latest.filter(signal="tvs4").to_dicts(),
        "screens": db.rows(
            "SELECT screen, n_quotes FROM screen_counts WHERE trade_date = ? ORDER BY n_quotes DESC, screen",
            [day],
        ),
        "charts": {
            name: {"spec": chart.spec(interactive=True), "source": chart.source()}
            for name, chart in charts.items()
            if len(chart.data)
        },
        "grids": grids(run_study(db, method, Design(), cached=True)),
        # Nothing inside a script may look like its end tag.
        "vega": vega_bundle().replace("</script", r"<\/script"),
    }


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("sdf_assets.report"),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": wording.number, "ordinal": wording.ordinal}
    environment.globals |= {
        "BENCHMARKS": benchmark_names()[::-1],
        "CITATION": CITATION,
        "MIN_DAYS_TO_RANK": today.MIN_DAYS_TO_RANK,
        "SETTLING_DAYS": history.SETTLING_DAYS,
        "SIGNALS": wording.SIGNALS,
        "THEME": vega.THEME,
        "measured": measured,
    }
    return environment
