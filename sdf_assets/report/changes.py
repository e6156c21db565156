"""Why a premium has changed, from the tables of the snapshot."""

from datetime import date

import polars as pl

from sdf_assets.store.database import Database
from sdf_assets.tables.densities import Density
from sdf_assets.tables.equity_premia import EquityPremium
from sdf_assets.tables.joint_fits import JointSdfFit
from sdf_assets.tables.schema import Table
from sdf_assets.tables.sdf_fits import SdfFit
from sdf_core.distributions import changes
from sdf_core.distributions.changes import PremiumChange
from sdf_core.method import Method
from sdf_core.signals.catalog import signals_of
from sdf_core.signals.signal import Fits


def premium_change(
    db: Database, signal: str, horizon_days: int, earlier: date, later: date, method: Method
) -> PremiumChange | None:
    """The change of one signal's annualised premium between two trade dates, split into its causes.

    None if either day lacks the premium or a density, and for a signal that uses no option prices.
    """

    def read(table: type[Table], days: list[date]) -> pl.DataFrame:
        return pl.concat(db.read(table, day, day) for day in days)

    days, months = [earlier, later], sorted({earlier.replace(day=1), later.replace(day=1)})
    premia = read(EquityPremium, days).filter(signal=signal, horizon_days=horizon_days)
    densities = read(Density, days).filter(horizon_days=horizon_days)
    both = densities.join(
        premia.select("trade_date", "annualized").unique(), on="trade_date", maintain_order="left"
    )
    fits = Fits(read(SdfFit, months), read(JointSdfFit, months))
    return changes.premium_change(signals_of(method)[signal], both, fits, method)
