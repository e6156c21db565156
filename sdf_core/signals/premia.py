"""The rows of `equity_premia`: every signal's forecast of the excess return, at each day and horizon."""

from collections import defaultdict
from statistics import NormalDist

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from sdf_core.columns import DAYS_PER_YEAR
from sdf_core.market.arrays import float_column
from sdf_core.market.horizons import REASONS, overnight_days
from sdf_core.method import Method
from sdf_core.signals.catalog import signals_of
from sdf_core.signals.signal import Forecast, Inputs, Signal

_BAND = NormalDist().inv_cdf(0.975)  # a 95% band reaches this many standard errors to each side
_NO_DATE = np.datetime64("NaT", "D")


@np.errstate(all="ignore")
def equity_premia(
    days: pl.Series,
    smiles: pl.DataFrame,
    slices: pl.DataFrame,
    fits: pl.DataFrame,
    averages: pl.DataFrame,
    method: Method,
    **tables: pl.DataFrame,
) -> pl.DataFrame:
    """One row for each of the sorted `days`, signal and horizon. `Inputs` describes the arguments."""
    inputs = Inputs(days, smiles, slices, fits, averages, method, tables)
    by_class: dict[type[Signal], list[Signal]] = defaultdict(list)
    for signal in signals_of(method).values():
        by_class[type(signal)].append(signal)
    frames = [
        _rows(signal, forecast, inputs)
        for kind, signals in by_class.items()
        for signal, forecast in zip(signals, kind.forecast_together(signals, inputs), strict=True)
    ]
    return pl.concat(frames).sort("trade_date", "signal", "horizon_days")


def _rows(signal: Signal, forecast: Forecast, inputs: Inputs) -> pl.DataFrame:
    premium, dates = forecast.premium, inputs.days.to_numpy()[:, None]
    overnight = overnight_days(inputs.days, inputs.slices)[:, None]

    def flat(values: ArrayLike) -> NDArray:
        return np.broadcast_to(values, premium.shape).flatten()

    numbers = {
        "premium": premium,
        "annualized": premium * (DAYS_PER_YEAR / inputs.horizons),
        "log_premium": forecast.log_premium,
        "std_error": forecast.std_error,
        "lower": premium - _BAND * forecast.std_error,
        "upper": premium + _BAND * forecast.std_error,
        "hj_bound": forecast.hj_bound,
        "instability": forecast.instability,
    }
    extrapolated = pl.Series("extrapolated", flat(inputs.brackets.extrapolated & signal.uses_option_prices))
    return pl.DataFrame(
        [
            pl.Series("trade_date", flat(dates)),
            pl.Series("signal", [signal.name]).new_from_index(0, premium.size),
            pl.Series("horizon_days", flat(inputs.horizons)),
            *(float_column(name, flat(values)) for name, values in numbers.items()),
            pl.Series("fit_date", flat(_NO_DATE if forecast.fit_date is None else forecast.fit_date)),
            extrapolated.scatter(np.flatnonzero(~np.isfinite(premium)), None),
            pl.Series("in_sample", flat(dates <= np.datetime64(signal.in_sample_until or "NaT", "D"))),
            pl.Series("overnight", flat(overnight)),
            pl.Series("status", flat(_status(forecast, overnight, inputs)).tolist(), pl.String),
        ]
    )


def _status(forecast: Forecast, overnight: NDArray[np.bool_], inputs: Inputs) -> NDArray[np.str_]:
    """The signal's own status, where it gives one.

    A premium that is missing although slices serve its horizon has an SDF that cannot price the bond.
    """
    reason = inputs.brackets.reason
    missing = np.where(reason > 0, np.array(REASONS)[reason], "degenerate_kernel")
    usual = np.where(np.isfinite(forecast.premium), np.where(overnight, "overnight", "ok"), missing)
    return np.where(forecast.status == "", usual, forecast.status)
