"""A comparison as one HTML page that needs no network."""

from pathlib import Path

import polars as pl

from sdf_assets.compare.results import CONTEST, Results
from sdf_assets.files import replacing
from sdf_assets.report.cache import vega_bundle
from sdf_assets.report.templating import environment_of
from sdf_assets.report.vega import THEME
from sdf_assets.report.wording import HEADLINE
from sdf_core.scoring.selection import FEWEST_MONTHS, REPLICATIONS
from sdf_core.signals import headline
from sdf_core.signals.average import AVERAGE
from sdf_core.signals.catalog import signals_of


def write_page(results: Results, path: Path) -> None:
    """Replace `path` in one step."""
    grid, r2_os = results.grid, pl.col("r2_os")
    scores = results.scores.filter(pl.col("signal").is_in(results.signals), r2_os.is_finite())
    contests = (
        scores.group_by(CONTEST)
        .agg(
            n_scored=pl.len(),
            n_better=(r2_os > 0).sum(),
            lowest=r2_os.min(),
            median=r2_os.median(),
            highest=r2_os.max(),
            own=r2_os.filter(pl.col("variant").eq_missing(grid.own_variant)).first(),
            points=pl.struct("variant", "r2_os", "n_obs").sort_by("r2_os", "variant"),
        )
        .join(results.tests, on=CONTEST)
        .sort(
            pl.col("signal").cast(pl.Enum(results.signals)),
            pl.col("benchmark") != AVERAGE.name,
            "benchmark",
            "horizon_days",
        )
        .to_dicts()
    )
    labels = {name: signal.label for method in grid.methods for name, signal in signals_of(method).items()}
    labels[headline.NAME] = HEADLINE
    template = environment_of("sdf_assets.compare").get_template("page.html")
    page = template.render(
        results=results,
        market=grid.base.market,
        contests=contests,
        labels=labels,
        data={"theme": THEME, "keys": grid.keys, "variants": grid.labels, "own": grid.own_variant},
        fewest_months=FEWEST_MONTHS,
        replications=REPLICATIONS,
        vega=vega_bundle().replace("</script", r"<\/script"),  # nothing inside a script may look like its end
    )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
