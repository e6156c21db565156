"""The observations that the paper's SDFs are fitted on."""

from datetime import date
from typing import ClassVar

import polars as pl

from sdf_assets.tables.day_reviews import STATUS, DayReview
from sdf_assets.tables.declaration import OnDemand, Period, Recent, derived
from sdf_assets.tables.implied_rates import ImpliedRate
from sdf_assets.tables.index_levels import IndexLevel
from sdf_assets.tables.quotes import Chain
from sdf_assets.tables.schema import Plotted, Table, column, key
from sdf_assets.tables.smiles import SmilePoint
from sdf_assets.tables.spanning_moments import VarianceSwap
from sdf_assets.tables.term_structures import HorizonTerm
from sdf_core.estimation import basis
from sdf_core.market.calendar import EXPIRY_SETTINGS
from sdf_core.market.slices import daily_levels, join_slices
from sdf_core.method import Method
from sdf_core.review import holding


class BasisReturn(Table, table=True):
    """Gross returns of the bond, the forward and six options: the observations of the fits."""

    __tablename__ = "basis_returns"
    dated_by: ClassVar[str] = "available_on"
    plotted: ClassVar[Plotted] = {"observations": "count(z)"}

    strike_set: str = key("tvs or cvs.")
    horizon_days: int = key("The horizon that the slice stands for.")
    reference_date: date = key("The day on which the assets are bought.")
    available_on: date = column("The first of the month from which fits may use the row.")
    expiry: date = column("The day on which they pay.")
    settlement: str = column("AM or PM.")
    monthly: bool = column("Bought on a standard expiry day. Only tvs4_daily uses the other rows.")
    sigma: float = column("The volatility that scales z and the strikes.")
    z: float | None = column("log(S/F)/(σ√τ).")
    bond: float | None = column("1/D.")
    forward: float | None = column("S/(F·D).")
    put_far: float | None = column("Payoff over price of the put nearest z = −1.")
    put_mid: float | None = column("The same at z = −0.6.")
    put_near: float | None = column("The same at z = −0.2.")
    call_near: float | None = column("Payoff over price of the call nearest z = 0.2.")
    call_mid: float | None = column("The same at z = 0.6.")
    call_far: float | None = column("The same at z = 1.")
    shared_strike: bool = column("Two of the six options are one contract.")
    status: str = column("ok, or why the returns are missing.")


@derived(
    BasisReturn,
    group="estimation",
    version=1,
    settings=[
        *EXPIRY_SETTINGS,
        "spanning.max_stretch",
        "estimation.horizons",
        "estimation.daily",
        "estimation.prefer_closes",
        "estimation.strike_distances",
    ],
    columns={DayReview: STATUS},
    months_per_chunk=48,
    outlives_chains=True,
)
def basis_returns(
    chains: Recent[Chain],
    closes: Recent[IndexLevel],
    rates: Recent[ImpliedRate],
    swaps: Recent[VarianceSwap],
    terms: Recent[HorizonTerm],
    reviews: Recent[DayReview],
    read_smiles: OnDemand[Recent[SmilePoint]],
    period: Period,
    first_fit: date | None,
    method: Method,
) -> pl.DataFrame:
    chains, rates, swaps, terms = (holding.trusted(rows, reviews) for rows in (chains, rates, swaps, terms))
    slices, levels = join_slices(rates, swaps), daily_levels(chains, closes, rates)
    chosen = basis.choose_observations(slices, terms, levels, period.months(), first_fit, method)
    smiles = read_smiles(matching=chosen.select("trade_date", "expiry"))
    return basis.basis_returns(chosen, smiles, method)
