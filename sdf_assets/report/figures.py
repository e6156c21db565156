"""The paper's figures: the report's charts, with a panel for each horizon."""

from dataclasses import dataclass
from textwrap import wrap

from sdf_assets.report import history, shapes, vega
from sdf_assets.report.palette import signal_lines
from sdf_assets.report.study import Study
from sdf_assets.report.vega import Chart, Spec
from sdf_assets.store.database import Database
from sdf_core.signals.bounds import CYL, MARTIN
from sdf_core.signals.polynomial import CVS, TVS
from sdf_core.signals.published import PUBLISHED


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
    lines = signal_lines(study.method)
    premia = history.premia(db, [TVS, PUBLISHED, CVS, CYL, MARTIN], first, design.last)
    every = {
        "premia": Figure(
            f"{market}: equity premia",
            f"Out of sample, and of order 4. The area is the 95% band of the {TVS.label}, and ticks on the "
            "axis mark its unstable days. Unstable values are left out."
            + f" The {PUBLISHED.label} is in-sample up to {PUBLISHED.in_sample_until}."
            * bool(premia[PUBLISHED.name].count()),
            history.premia_chart(premia.drop("hj_bound"), lines),
        ),
        **{
            f"sdf_{name}": Figure(
                f"{market}: the SDF of the {signal.label} ({name.upper()})",
                "Order 4, fitted on the full sample, with ±2 standard errors. The paper's is of the S&P 500.",
                shapes.shape_chart(study.fits, signal.name, lines[signal.name]._replace(label=market)),
                columns=3,
            )
            for name, signal in (("cvs", CVS), ("tvs", TVS))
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
            history.upper_bound_chart(premia, lines),
        ),
    }
    return {name: figure for name, figure in every.items() if len(figure.chart.data)}
