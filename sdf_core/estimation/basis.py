"""The observations of the fits: eight assets bought on a reference date and held to expiry."""

from datetime import date, timedelta
from statistics import fmean

import numpy as np
import polars as pl

from sdf_core.columns import DAYS_PER_YEAR, QUOTE_KEY, SLICE_KEY
from sdf_core.estimation.schedule import next_month
from sdf_core.market.arrays import (
    Flags,
    Floats,
    Integers,
    at,
    float_column,
    floats,
    from_surface,
    slice_codes,
)
from sdf_core.market.calendar import trading_calendar
from sdf_core.market.settlement import terminal_levels
from sdf_core.market.surfaces import prices_on_smile
from sdf_core.method import Method

OPTIONS = ["put_far", "put_mid", "put_near", "call_near", "call_mid", "call_far"]
ASSETS = ["bond", "forward", *OPTIONS]
OBSERVATION_KEY = ["strike_set", "horizon_days", "reference_date"]

_DEVIATION = pl.col("sigma") * (pl.col("days") / DAYS_PER_YEAR).sqrt()


def choose_observations(
    slices: pl.DataFrame,
    terms: pl.DataFrame,
    levels: pl.DataFrame,
    months: list[date],
    first_fit: date | None,
    method: Method,
) -> pl.DataFrame:
    """The observations that fits may first use in `months`: each one's slice, σ and terminal level.

    An observation becomes available on the first of the month after its expiry. CVS strikes depend
    on σ̄, so no CVS observation is available before `first_fit`.
    """
    expired_by = next_month(pl.col("expiry"))
    candidates = _candidates(slices, months, first_fit, method)
    nearest = _nearest_slices(candidates, method)
    tvs = nearest.with_columns(
        strike_set=pl.lit("tvs"), available_on=expired_by, sigma=pl.col("variance").sqrt()
    )
    cvs = (
        nearest.filter("monthly")
        .with_columns(
            strike_set=pl.lit("cvs"), available_on=pl.max_horizontal(expired_by, pl.lit(first_fit, pl.Date))
        )
        .join(frozen_volatilities(terms, first_fit), on="horizon_days")
    )
    terminal = terminal_levels(levels, method).rename({"trade_date": "last_close"})
    return (
        pl.concat([tvs, cvs])
        .filter(pl.col("available_on").is_in(pl.Series(months, dtype=pl.Date).implode()))
        # A surface's constant maturity can end on a day when the exchange is closed.
        .with_columns(last_close=trading_calendar(method.market).on_or_before(pl.col("expiry")))
        .join(terminal, on="last_close", how="left")
        .with_columns(
            reference_date=pl.col("trade_date"),
            terminal=pl.when(pl.col("settlement") == "AM").then("am_level").otherwise("level"),
        )
        .drop("last_close", "level", "am_level", "variance")
        .sort(OBSERVATION_KEY)
    )


def frozen_volatilities(terms: pl.DataFrame, first_fit: date | None) -> pl.DataFrame:
    """σ̄ of each horizon, as `sigma`: the mean of its daily √V over the days before the first fit."""
    before = terms.filter(
        pl.col("trade_date") < pl.lit(first_fit, pl.Date), ~pl.col("overnight"), pl.col("variance") > 0
    )
    history = before.group_by("horizon_days").agg(pl.col("variance").sqrt())
    # fmean sums exactly, so σ̄ does not depend on how the frame is laid out in memory.
    means = [(horizon, fmean(volatilities)) for horizon, volatilities in history.iter_rows()]
    return pl.DataFrame(means, schema={"horizon_days": pl.Int32, "sigma": pl.Float64}, orient="row")


def basis_returns(observations: pl.DataFrame, smiles: pl.DataFrame, method: Method) -> pl.DataFrame:
    """Gross returns of the bond, the forward and six options, and the scaled log return z."""
    terminal, forward, discount = pl.col("terminal"), pl.col("forward"), pl.col("discount")
    strikes = [pl.col(f"{option}_strike") for option in OPTIONS]
    payoffs = [strike - terminal for strike in strikes[:3]] + [terminal - strike for strike in strikes[3:]]
    returns = {
        "z": (terminal / forward).log() / _DEVIATION,
        "bond": 1 / discount,
        "forward": terminal / forward / discount,
    } | {
        option: payoff.clip(lower_bound=0.0) / pl.col(f"{option}_price")
        for option, payoff in zip(OPTIONS, payoffs, strict=True)
    }
    status = (
        pl.when(terminal.is_null() | (terminal <= 0))
        .then(pl.lit("no_terminal_level"))
        .when(pl.any_horizontal(strike.is_null() for strike in strikes))
        .then(pl.lit("thin_slice"))
        .otherwise(pl.lit("ok"))
    )
    shared = pl.any_horizontal(strikes[i] == strikes[i + 1] for i in (0, 1, 3, 4))
    return (
        _with_options(observations, smiles, method)
        .with_columns(status=status)
        .select(
            *OBSERVATION_KEY,
            "available_on",
            "expiry",
            "settlement",
            "monthly",
            "sigma",
            *(pl.when(pl.col("status") == "ok").then(value).alias(name) for name, value in returns.items()),
            shared.fill_null(False).alias("shared_strike"),
            "status",
        )
        .sort(OBSERVATION_KEY)
    )


def _candidates(
    slices: pl.DataFrame, months: list[date], first_fit: date | None, method: Method
) -> pl.DataFrame:
    """Usable slices of the reference dates whose observations can fall in `months`."""
    day = pl.col("trade_date")
    if months and first_fit not in months:  # the first fit takes in all earlier CVS history
        longest = max(method.estimation.horizons) * method.spanning.max_stretch
        slices = slices.filter(day.is_between(min(months) - timedelta(days=longest + 33), max(months)))
    return (
        slices.filter(pl.col("variance") > 0, ~pl.col("overnight"))
        .select(*SLICE_KEY, "days", "discount", "forward", "variance")
        .with_columns(monthly=trading_calendar(method.market).is_monthly_expiry(day))
        .filter(pl.col("monthly") | method.estimation.daily)
    )


def _nearest_slices(slices: pl.DataFrame, method: Method) -> pl.DataFrame:
    """For each day and horizon, the slice nearest in days (the shorter of two), if it is near enough."""
    horizons = pl.Series("horizon_days", sorted(set(method.estimation.horizons)), dtype=pl.Int32)
    days, horizon, stretch = pl.col("days"), pl.col("horizon_days"), method.spanning.max_stretch
    return (
        slices.join(horizons.to_frame(), how="cross")
        .filter(days <= horizon * stretch, days * stretch >= horizon)
        .sort((days - horizon).abs(), "days", "settlement")
        .unique(["trade_date", "horizon_days"], keep="first")
    )


def _with_options(observations: pl.DataFrame, smiles: pl.DataFrame, method: Method) -> pl.DataFrame:
    """Add the strike and price of each option: the kept quote on its side nearest F·exp(z·σ√τ)."""
    distances = np.array(method.estimation.option_distances)[:, None]
    targets = floats(observations, "forward") * np.exp(
        distances * observations.select(_DEVIATION).to_numpy().T
    )
    wanted = _quote_keys(slice_codes(observations), np.arange(len(OPTIONS))[:, None] >= 3, targets)

    points = smiles.select(*QUOTE_KEY, "price").filter(smiles["rejected_by"].is_null())
    keys = _quote_keys(
        slice_codes(points), (points["option_type"] == "C").to_numpy(), floats(points, "strike")
    )
    above = keys.searchsorted(wanted)
    neighbours = np.where([above > 0, above < len(keys)], [above - 1, above], -1)
    found = at(keys, neighbours)
    gaps = np.where(found.real == wanted.real, np.abs(found.imag - targets), np.inf)
    rows = np.where(np.isinf(gaps).all(axis=0), -1, np.where(gaps[0] <= gaps[1], *neighbours))
    chosen = {name: at(floats(points, name), rows) for name in ("strike", "price")}

    # A surface lists too few strikes to choose among, but it gives a price at every one.
    if (priced := from_surface(slice_codes(observations))).any():
        chosen["strike"][:, priced] = targets[:, priced]
        chosen["price"][:, priced] = prices_on_smile(observations.filter(priced), smiles, targets[:, priced])
    return observations.with_columns(
        float_column(f"{option}_{name}", values)
        for name, columns in chosen.items()
        for option, values in zip(OPTIONS, columns, strict=True)
    )


def _quote_keys(slices: Integers, is_call: Flags, strikes: Floats) -> np.ndarray:
    """Keys in the order of a smile's points: numpy orders complex numbers by real, then imaginary part."""
    return (2 * slices + is_call) + 1j * strikes
