"""The report: one HTML file that needs no network. Its sentences are in the folder `templates`."""

from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
from jinja2 import Environment

from sdf_assets.files import replacing
from sdf_assets.health.published import published_findings
from sdf_assets.report import chain, history, outlook, shapes, today, vega, wording
from sdf_assets.report.cache import vega_bundle
from sdf_assets.report.changes import changes
from sdf_assets.report.palette import signal_lines
from sdf_assets.report.paper_tables import last_day_covered, paper_tables
from sdf_assets.report.reference import CITATION, measured
from sdf_assets.report.templating import environment_of
from sdf_assets.report.vega import Chart, Line
from sdf_assets.signal import DaySignal, day_signal
from sdf_assets.store.database import Database
from sdf_assets.tables.outlier_quotes import OutlierQuote
from sdf_assets.tables.sdf_fits import SdfFit
from sdf_core.method import Method
from sdf_core.signals import headline
from sdf_core.signals.catalog import signals_of
from sdf_core.signals.polynomial import CVS, TVS
from sdf_core.signals.signal import Signal


def write_report(db: Database, method: Method, path: Path, now: datetime) -> None:
    """Replace `path` in one step. `db` must hold the bulk tables, for the day's smiles."""
    findings = published_findings(db, method, now)
    signal = day_signal(db, now=now)
    failed = [finding for finding in findings if not finding.passed]
    context = {
        "market": wording.market_name(method),
        "source": wording.source_name(db, method),
        "simulated": method.market.simulated,
        "written": now.astimezone(UTC),
        "errors": [finding for finding in failed if finding.check.severity == "error"],
        "warnings": [finding for finding in failed if finding.check.severity != "error"],
        "passed": [finding for finding in findings if finding.passed],
        "signal": signal,
    }
    template = _environment(method).get_template("page.html")
    page = template.render(context | (_day(db, method, signal) if signal else {}))
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")


def _day(db: Database, method: Method, signal: DaySignal) -> dict[str, Any]:
    day, lines, shown = signal.trade_date, signal_lines(method), _shown_signals(method)
    readings, ahead = today.readings(db, signal, method), outlook.outlook(db, signal, method)
    fits = db.read(SdfFit, last=day, matching=pl.DataFrame({"signal": [TVS.name, CVS.name]}))
    latest_fits = fits.filter(pl.col("fit_date") == pl.col("fit_date").max())
    charts = {
        "term": today.term_chart(signal, readings, lines, method),
        "fan": outlook.fan_chart(ahead, lines),
        **_charts_over_time(db, day, shown, lines),
        "tvs": shapes.shape_chart(latest_fits, TVS.name, lines[TVS.name]),
        "cvs": shapes.shape_chart(latest_fits, CVS.name, lines[CVS.name]),
        "drift": shapes.drift_chart(fits.filter(signal=TVS.name)),
        "coefficients": shapes.coefficient_chart(fits.filter(signal=TVS.name)),
        "smiles": chain.smile_chart(db, day, method.estimation.horizons),
        "rates": chain.rate_chart(db, day),
    }
    return {
        "horizons": sorted(set(method.estimation.horizons)),
        "readings": readings,
        "changes": changes(db, signal, method),
        "ahead": ahead,
        "shown": shown,
        "premia": {(row.signal, row.horizon_days): row for row in signal.premia},
        "fits": latest_fits.filter(signal=TVS.name).to_dicts(),
        **_state_of_data(db, day),
        "charts": {
            name: {"spec": chart.spec(interactive=True), "source": chart.source()}
            for name, chart in charts.items()
            if len(chart.data)
        },
        "grids": paper_tables(db, method, day),
        "grids_until": last_day_covered(day),
        # Nothing inside a script may look like its end tag.
        "vega": vega_bundle().replace("</script", r"<\/script"),
    }


def _state_of_data(db: Database, day: date) -> dict[str, Any]:
    return {
        "from_surface": bool(db.value("SELECT from_surface FROM chains WHERE trade_date = ?", [day])),
        "suspect_days": db.rows(
            "SELECT trade_date, reason FROM day_reviews WHERE status = 'suspect' ORDER BY trade_date DESC"
        ),
        "screens": db.rows(
            "SELECT screen, n_quotes FROM screen_counts WHERE trade_date = ? ORDER BY n_quotes DESC, screen",
            [day],
        ),
        "outliers": db.read(OutlierQuote, day, day)["reason"].to_list(),
    }


def _shown_signals(method: Method) -> list[Signal]:
    """A variant that only the tables hold is shown too if the settings make it a headline."""
    return [each for each in signals_of(method).values() if each.is_shown or each.name in method.signal.order]


def _charts_over_time(
    db: Database, day: date, shown: list[Signal], lines: dict[str, Line]
) -> dict[str, Chart]:
    days = history.drawn_days(db, day)
    scored = {headline.NAME: Line(wording.HEADLINE, vega.INK)} | {
        each.name: lines[each.name] for each in shown
    }
    r2_os, gain = history.score_charts(db, day, scored)
    return {
        "headline": history.headline_chart(db, days, lines),
        "premia": history.premia_chart(history.premia(db, shown, days=days).drop("hj_bound"), lines),
        "r2_os": r2_os,
        "gain": gain,
    }


def _environment(method: Method) -> Environment:
    environment, signals = environment_of("sdf_assets.report"), signals_of(method)
    environment.filters["with_labels"] = partial(wording.with_labels, signals=signals)
    environment.globals |= {
        "BENCHMARKS": [each for each in reversed(signals.values()) if each.is_benchmark],
        "CITATION": CITATION,
        "CVS": CVS,
        "MIN_DAYS_TO_RANK": today.MIN_DAYS_TO_RANK,
        "PRICED_IN": wording.PRICED_IN,
        "SETTLING_DAYS": history.SETTLING_DAYS,
        "SIGNALS": signals,
        "THEME": vega.THEME,
        "TVS": TVS,
        "measured": measured,
    }
    return environment
