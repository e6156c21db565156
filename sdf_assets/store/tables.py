"""The warehouse's tables of market data and results, declared once.

Returns and rates are decimals, and premia are per horizon unless named `annualized`. A value that
cannot be computed is NULL, and `status` says why.
"""

from datetime import date
from typing import Any, ClassVar

from sqlalchemy import ARRAY, BigInteger, Double
from sqlmodel import Field, SQLModel


def key(description: str) -> Any:
    return Field(primary_key=True, description=description)


def column(description: str, **options: Any) -> Any:
    return Field(description=description, **options)


class Table(SQLModel):
    """`dated_by` names the column that assigns a row to a partition; bulk tables are not published."""

    dated_by: ClassVar[str] = "trade_date"
    bulk: ClassVar[bool] = False

    @classmethod
    def table_name(cls) -> str:
        return str(cls.__tablename__)

    @classmethod
    def key_columns(cls) -> list[str]:
        return [column.name for column in cls.metadata.tables[cls.table_name()].primary_key]


class DayRow(Table):
    trade_date: date = key("The trading day.")


class SliceRow(DayRow):
    expiry: date = key("The day of settlement.")
    settlement: str = key("AM or PM.")


class ContractRow(SliceRow):
    bulk: ClassVar[bool] = True

    strike: float = key("In index points.")
    option_type: str = key("C or P.")


class Quote(ContractRow, table=True):
    """Option quotes as loaded."""

    __tablename__ = "quotes"

    bid: float | None = column("NULL if the file has one price.")
    ask: float | None = column("NULL if the file has one price.")
    mid: float | None = column("The mean of bid and ask, or the file's one price.")
    volume: int | None = column("Contracts traded; NULL if the file does not say.", sa_type=BigInteger)
    open_interest: int | None = column("Contracts open; NULL if the file does not say.", sa_type=BigInteger)
    index_level: float | None = column("The index level that the file states.")
    saved_late: bool = column("The file was saved after its trade date.")
    source_file: str = column("The file that the quote came from.")


class Chain(DayRow, table=True):
    """One row for each day that has quotes."""

    __tablename__ = "chains"

    n_quotes: int = column("Quotes stored.")
    index_level: float | None = column("The median index level that the day's files state.")
    saved_late: bool = column("A file was saved after its trade date.")
    source_files: str = column("The files that the quotes came from, one a line.")


class IndexLevel(DayRow, table=True):
    """Index closes and settlement values as loaded."""

    __tablename__ = "index_levels"

    close: float | None = column("The index's close.")
    settlement_value: float | None = column("The value on which the day's AM contracts settled.")
    source_file: str = column("The file that last changed the row.")


class CleanQuote(ContractRow, table=True):
    """Each quote's price, and the verdict of the maturity, spread and liquidity screens."""

    __tablename__ = "clean_chains"

    price: float | None = column("The mid, rounded to 1e-6.")
    rejected_by: str | None = column("The first screen that failed; NULL for a clean quote.")


class ImpliedRate(SliceRow, table=True):
    """Discount factor, forward and dividend yield of each expiry, from box spreads."""

    __tablename__ = "implied_rates"

    days: float = column("Calendar days to settlement.")
    discount: float | None = column("The discount factor D.")
    rate: float | None = column("Continuously compounded, a year.")
    forward: float | None = column("The forward F.")
    dividend_yield: float | None = column("Continuously compounded, a year.")
    spot: float | None = column("The day's implied spot, or the index where none can be implied.")
    spot_source: str | None = column("implied or index.")
    source: str | None = column("Where D and F came from: box, pooled or interpolated.")
    n_pairs: int = column("Strikes with both a call and a put.")
    overnight: bool = column("The day's prices look overnight, so it is kept out of fits and scores.")
    status: str = column("ok, or why the values are missing.")


class SmilePoint(ContractRow, table=True):
    """Implied volatility of each clean out-of-the-money quote, and the verdict of the last screens."""

    __tablename__ = "smiles"

    price: float = column("The mid.")
    volatility: float | None = column("Black implied volatility, a year.")
    rejected_by: str | None = column("The screen that failed; NULL for a point of the smile.")


class ScreenCount(DayRow, table=True):
    """How many of each day's quotes were kept, and how many each screen rejected."""

    __tablename__ = "screen_counts"

    screen: str = key("The screen's name, or kept.")
    n_quotes: int = column("Quotes.")


class VarianceSwap(SliceRow, table=True):
    """The variance-swap rate of each expiry."""

    __tablename__ = "variance_swaps"

    days: float = column("Calendar days to settlement.")
    variance: float | None = column("The rate V, a year.")
    n_strikes: int = column("Points of the smile.")
    status: str = column("ok, or why the value is missing.")


class SpanningMoment(SliceRow, table=True):
    """Risk-neutral moments of each expiry, and the bounds on the premium that follow from them."""

    __tablename__ = "spanning_moments"

    m2: float | None = column("Second moment of the excess return.")
    m3: float | None = column("Third moment.")
    m4: float | None = column("Fourth moment.")
    martin: float | None = column("Martin's lower bound.")
    cyl: float | None = column("Chabi-Yo and Loudis's lower bound.")
    status: str = column("ok, or why the values are missing.")


class HorizonTerm(DayRow, table=True):
    """Discount factor, forward and variance-swap rate at each fixed horizon."""

    __tablename__ = "term_structures"

    horizon_days: int = key("The horizon, in calendar days.")
    discount: float | None = column("The discount factor D.")
    rate: float | None = column("Continuously compounded, a year.")
    forward: float | None = column("The forward F.")
    variance: float | None = column("The variance-swap rate V, a year.")
    extrapolated: bool | None = column("Scaled from a slice on one side only.")
    overnight: bool = column("The day's prices look overnight.")
    status: str = column("ok, or why values are missing.")


class RealizedReturn(DayRow, table=True):
    """The excess return that followed each trade date."""

    __tablename__ = "realized_returns"
    dated_by: ClassVar[str] = "known_on"

    horizon_days: int = key("The horizon, in calendar days.")
    known_on: date = column("The last trading day of the horizon.")
    excess_return: float | None = column("(S/F − 1)/D.")
    status: str = column("ok, or why the value is missing.")


class BasisReturn(Table, table=True):
    """Gross returns of the bond, the forward and six options: the observations of the fits."""

    __tablename__ = "basis_returns"
    dated_by: ClassVar[str] = "available_on"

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


class SdfFit(Table, table=True):
    """The SDF of each month, fitted by Hansen-Jagannathan distance on all that had settled before it."""

    __tablename__ = "sdf_fits"
    dated_by: ClassVar[str] = "fit_date"

    fit_date: date = key("The first of the month that the fit serves.")
    signal: str = key("tvs2 … tvs6, cvs2 … cvs6 or tvs4_daily.")
    horizon_days: int = key("The horizon, in calendar days.")
    a0: float | None = column("Constant of log n.")
    a1: float | None = column("Coefficient of z.")
    a2: float | None = column("Coefficient of z².")
    a3: float | None = column("Coefficient of z³; NULL above the fit's order.")
    a4: float | None = column("Coefficient of z⁴.")
    a5: float | None = column("Coefficient of z⁵.")
    a6: float | None = column("Coefficient of z⁶.")
    se0: float | None = column("Standard error of a0.")
    se1: float | None = column("Standard error of a1.")
    se2: float | None = column("Standard error of a2.")
    se3: float | None = column("Standard error of a3.")
    se4: float | None = column("Standard error of a4.")
    se5: float | None = column("Standard error of a5.")
    se6: float | None = column("Standard error of a6.")
    covariance: list[float] | None = column(
        "The coefficients' covariance, row by row.", sa_type=ARRAY(Double)
    )
    sigma_bar: float | None = column("The frozen volatility of a CVS fit.")
    n_obs: int = column("Observations used.")
    lag: int = column("Newey-West lag.")
    hj_distance: float | None = column("The minimised distance.")
    j_statistic: float | None = column("Hansen's J.")
    j_pvalue: float | None = column("Its p-value. The test over-rejects where observations overlap.")
    hc_pvalue: float | None = column("Two-sided p-value of the highest coefficient.")
    condition_number: float | None = column("Of the returns' second-moment matrix.")
    shared_strike_share: float | None = column("Share of observations in which two options are one.")
    status: str = column("ok; at_bound or not_converged, with values; or why they are missing.")


class EquityPremium(DayRow, table=True):
    """Each signal's forecast of the excess return."""

    __tablename__ = "equity_premia"

    signal: str = key("A fitted signal, tvs4_published, martin, cyl or historical_average.")
    horizon_days: int = key("The horizon, in calendar days.")
    premium: float | None = column("Expected excess return over the horizon.")
    annualized: float | None = column("premium × 365/horizon.")
    log_premium: float | None = column("Expected log(S/F), for signals with an SDF.")
    std_error: float | None = column("Of a fitted premium, from the coefficients' covariance.")
    lower: float | None = column("Lower end of its 95% band.")
    upper: float | None = column("Upper end of its 95% band.")
    hj_bound: float | None = column("The Hansen-Jagannathan upper bound.")
    instability: float | None = column("The guard's diagnostic.")
    fit_date: date | None = column("The fit that was used.")
    extrapolated: bool | None = column("Scaled from a slice on one side only.")
    in_sample: bool = column("The coefficients saw this day's outcome: tvs4_published up to 2023-02-28.")
    overnight: bool = column("The day's prices look overnight, so the value is not scored.")
    status: str = column("ok; unstable or overnight, with values; or why they are missing.")


class ForecastScore(Table, table=True):
    """Running out-of-sample R² and Clark-West test of each signal against each benchmark."""

    __tablename__ = "forecast_scores"
    dated_by: ClassVar[str] = "as_of"

    as_of: date = key("Uses the forecasts whose outcome was known on this day.")
    signal: str = key("The forecast that is scored.")
    benchmark: str = key("historical_average, martin or cyl.")
    horizon_days: int = key("The horizon, in calendar days.")
    n_obs: int = column("Trade dates on which both forecasts exist.")
    r2_os: float | None = column("Campbell and Thompson's out-of-sample R², as a decimal.")
    clark_west_t: float | None = column("Clark and West's statistic.")
    p_value: float | None = column("One-sided. The test over-rejects, as observations overlap.")
    lag: int = column("Newey-West lag.")
    signal_sse: float = column("The signal's sum of squared errors.")
    benchmark_sse: float = column("The benchmark's sum of squared errors.")
    loss_sum: float = column("Running sum of Clark-West loss differences.")
    loss_products: float = column("Running Bartlett-weighted sum of their products.")
    loss_weighted: float = column("Running Bartlett-weighted sum that centres those products.")
    status: str = column("ok, or why a value is missing.")
