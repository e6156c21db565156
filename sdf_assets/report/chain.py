"""Charts of one day's option chain: its smiles and its implied rates."""

from datetime import date

from sdf_assets.report import vega
from sdf_assets.report.vega import Chart, Line
from sdf_assets.store.database import Database


def smile_chart(db: Database, day: date, horizons: tuple[int, ...]) -> Chart:
    """The kept quotes of the expiry nearest each horizon."""
    rows = db.query(
        """
        WITH nearest AS (
            SELECT DISTINCT ON (horizon) expiry, settlement FROM variance_swaps, unnest($2) AS wanted(horizon)
            WHERE trade_date = $1 AND status = 'ok' ORDER BY horizon, abs(days - horizon), days
        )
        SELECT concat(expiry, ' ', settlement) AS expiry, CAST(round(days) AS INTEGER) AS days, strike,
            strike / forward AS moneyness, volatility
        FROM (SELECT * REPLACE (CAST(settlement AS VARCHAR) AS settlement) FROM smiles WHERE trade_date = $1)
            JOIN implied_rates USING (trade_date, expiry, settlement)
            SEMI JOIN nearest USING (expiry, settlement)
        WHERE rejected_by IS NULL ORDER BY 1, strike
        """,
        [day, list(horizons)],
    )
    encoding = {
        "x": vega.axis("moneyness", "Strike, % of the forward", ".0%", zero=False),
        "y": vega.axis("volatility", "Implied volatility, % a year", ".1~%", zero=False),
        "color": {
            "field": "days",
            "type": "ordinal",
            "title": None,
            "scale": {"scheme": {"name": "viridis", "extent": [0, 0.9]}},
            "legend": {"labelExpr": "datum.label + ' days'"},
        },
        "detail": {"field": "expiry"},
    }
    tips = [
        vega.tip("expiry", "Expiry"),
        vega.tip("strike", "Strike", ",~f"),
        vega.tip("volatility", "Volatility", ".2%"),
    ]
    points = {"type": "circle", "size": 12, "opacity": 1, "stroke": "transparent", "strokeWidth": 10}
    return Chart(
        rows,
        [
            {"mark": {"type": "line", "strokeWidth": 1.2}, "encoding": encoding},
            {"mark": points, "encoding": encoding | {"tooltip": tips}},
        ],
    )


def rate_chart(db: Database, day: date) -> Chart:
    rows = db.query(
        """
        SELECT concat(expiry, ' ', settlement) AS expiry, days, rate, dividend_yield, forward, source
        FROM implied_rates WHERE trade_date = ? AND rate IS NOT NULL ORDER BY days
        """,
        [day],
    )
    x = vega.axis("days", "Days to expiry")
    series = {"rate": Line("Interest rate", vega.BLUE), "dividend_yield": Line("Dividend yield", vega.ORANGE)}
    tips = [
        vega.tip("expiry", "Expiry"),
        *(vega.tip(name, line.label, ".2%") for name, line in series.items()),
        vega.tip("forward", "Forward", ",.2f"),
        vega.tip("source", "Source"),
    ]
    y = vega.axis("value", "% a year, continuously compounded", ".2~%")
    return Chart(
        rows, [vega.lines(series, x, y, point=True, clip=False), vega.level(0)], vega.crosshair(x, tips)
    )
