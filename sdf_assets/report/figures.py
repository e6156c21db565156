"""The paper's figures: the report's charts, with a panel for each horizon."""

from dataclasses import dataclass
from textwrap import wrap

import polars as pl

from sdf_assets.report import history, shapes, vega
from sdf_assets.report.study import Study
from sdf_assets.report.vega import Chart, Spec
from sdf_assets.store.database import Database


@dataclass(frozen=True)
class Figure:
    title: str
    note: str
    chart: Chart
    columns: int = 2

    def spec(self) -> Spec:
        width = 900 // self.columns - 60
        whole = "horizon" not in self.chart.data
        parts = {(): self.chart.data} if whole else self.chart.data.partition_by("horizon", as_dict=True)
        panels = [
            {"data": Chart(rows, []).source(), "width": width, "height": 380 if whole else 170}
            | ({"title": {"text": f"{key[0]} days", "fontSize": 12}} if key else {})
            | self.chart.spec(interactive=False)
            for key, rows in parts.items()
        ]
        return {
            "title": {"text": self.title, "subtitle": wrap(self.note, 150), "fontSize": 16, "offset": 12},
            "concat": panels,
            "columns": self.columns,
            "padding": 12,
            # The renderer brings this font, and a panel has no `width` signal to count its ticks by.
            "config": vega.THEME | {"font": "Liberation Sans", "axisX": {"tickCount": width // 60}},
        }


def figures(db: Database, study: Study) -> dict[str, Figure]:
    """Those that have something to draw. As in the paper, premia start with the first scored forecast."""
    design, market = study.design, study.market
    first = study.periods["full"].first if study.periods else design.first_forecast
    premia = history.premia(db, first, design.last)
    every = {
        "premia": Figure(
            f"{market}: equity premia",
            "TVS and CVS are out of sample and of order 4; the area is TVS's 95% band. Unstable values are "
            "left out, and ticks on the axis mark those of TVS."
            + " The paper's fit is in-sample up to February 2023."
            * bool(premia["tvs4_published"].count()),
            history.premia_chart(premia.drop("hj_bound")),
        ),
        **{
            f"sdf_{name}": Figure(
                f"{market}: the {name.upper()} SDF",
                "Order 4, fitted on the full sample, with ±2 standard errors. The paper's is of the S&P 500.",
                shapes.shape_chart(study.fits, f"{name}4", market, colour),
                columns=3,
            )
            for name, colour in (("cvs", vega.GREEN), ("tvs", vega.BLUE))
        },
        "two_volatility_sdf": Figure(
            "The SDF of the two-volatility model",
            "Volatility, now σ = 30%, moves to either level with equal odds and stays there for a year. The "
            "price of risk is λ = 0.2. No data is used.",
            shapes.two_volatility_chart(),
            columns=1,
        ),
        "upper_bound": Figure(
            f"{market}: the Hansen-Jagannathan upper bound",
            "The bound comes from the same order-4 SDF as the premium. It is drawn at "
            f"{history.BOUND_CEILING:.0%} where it is higher. Unstable days are left out.",
            history.upper_bound_chart(premia.select(pl.exclude("tvs4_published", "cvs4", "cyl"))),
        ),
    }
    return {name: figure for name, figure in every.items() if len(figure.chart.data)}
