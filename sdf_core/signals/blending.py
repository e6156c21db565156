"""From the values of SDFs on single slices to forecasts at fixed horizons."""

from collections.abc import Sequence

import numpy as np

from sdf_core.columns import DAYS_PER_YEAR
from sdf_core.estimation.polynomial import MAX_ORDER
from sdf_core.fast import premium as fast
from sdf_core.fast.compiling import worth_compiling
from sdf_core.market.arrays import Floats, Integers, floats, slice_codes
from sdf_core.market.smile import smile_curves
from sdf_core.market.state_prices import state_prices
from sdf_core.signals import premium as plain
from sdf_core.signals.sdfs import Sdfs
from sdf_core.signals.signal import Forecast, Inputs


def blended_forecasts(signals: Sequence[Sdfs], inputs: Inputs) -> list[Forecast]:
    """The forecast of each signal, given its SDFs. A horizon's SDF is applied to both slices around it."""
    brackets = inputs.brackets
    serves = (brackets.rows >= 0) & (brackets.weights > 0)  # by side, day and horizon
    needed = np.array([serves & sdfs.exists for sdfs in signals])

    # The SDFs of all signals go into one list, in which lower orders are padded with zeros.
    coefficients = np.concatenate([_padded(sdfs.coefficients) for sdfs in signals])
    sigma_bars = np.concatenate([sdfs.sigma_bars for sdfs in signals])
    offsets = np.cumsum([0, *(len(sdfs.sigma_bars) for sdfs in signals)])[:-1]
    serving = np.array([sdfs.serving for sdfs in signals]) + offsets[:, None, None]

    signal, side, day, horizon = needed.nonzero()
    values = np.zeros((*needed.shape, fast.N_VALUES))
    values[needed] = _slice_values(
        inputs, brackets.rows[side, day, horizon], serving[signal, day, horizon], coefficients, sigma_bars
    )
    return [_forecast(sdfs, own, inputs) for sdfs, own in zip(signals, values, strict=True)]


def _padded(coefficients: Floats) -> Floats:
    return np.pad(coefficients, [(0, 0), (0, MAX_ORDER + 1 - coefficients.shape[1])])


def _slice_values(
    inputs: Inputs, rows: Integers, sdf_rows: Integers, coefficients: Floats, sigma_bars: Floats
) -> Floats:
    """The values that `fast.premium` names, for each pair of a slice in `rows` and an SDF in `sdf_rows`."""
    slices, grid = inputs.slices, inputs.method.spanning
    curves = smile_curves(inputs.smiles, slice_codes(slices))
    if (curves.end == curves.first)[rows].any():
        raise ValueError("`smiles` lacks the points of a slice that has moments.")
    terms = np.array(
        [floats(slices, "forward"), floats(slices, "days") / DAYS_PER_YEAR, floats(slices, "discount")]
    )
    if worth_compiling(len(inputs.days)):
        pairs = np.array([rows, sdf_rows]), rows.argsort(kind="stable")
        return fast.slice_values(
            *curves, terms, grid.grid_steps, float(grid.grid_width), *pairs, coefficients, sigma_bars
        )

    values = np.empty((len(rows), fast.N_VALUES))
    for row in np.unique(rows):
        smile, (forward, years, discount) = slice(curves.first[row], curves.end[row]), terms[:, row]
        prices = state_prices(
            curves.strikes[smile], curves.volatilities[smile], forward, years, discount, grid
        )
        for pair in np.flatnonzero(rows == row):
            sdf = plain.Sdf(coefficients[sdf_rows[pair]], sigma_bars[sdf_rows[pair]])
            w = plain.tilt(prices, sdf)
            values[pair] = [
                plain.premium(prices, w),
                plain.log_premium(prices, w),
                plain.hj_bound(prices, w),
                plain.instability(prices, w),
                *plain.premium_gradient(prices, w, sdf.powers(prices))[1:],
            ]
    return values


def _forecast(sdfs: Sdfs, values: Floats, inputs: Inputs) -> Forecast:
    """Values are linear in days between the two slices, except that the worse instability counts."""
    brackets, order = inputs.brackets, sdfs.coefficients.shape[1] - 1
    blend = (values * np.where(brackets.rows >= 0, brackets.weights, 0.0)[..., None]).sum(axis=0)
    blend[..., fast.INSTABILITY] = values[..., fast.INSTABILITY].max(axis=0)
    known = sdfs.exists & (brackets.reason == 0) & np.isfinite(blend[..., fast.PREMIUM])
    blend[~known] = np.nan

    gradient, instability = blend[..., fast.GRADIENT :][..., :order], blend[..., fast.INSTABILITY]
    is_unstable = known & ~(instability <= inputs.method.guard.max_instability)
    return Forecast(
        premium=blend[..., fast.PREMIUM],
        log_premium=blend[..., fast.LOG_PREMIUM],
        std_error=plain.standard_error(gradient, sdfs.covariances[sdfs.serving, 1:, 1:]),
        hj_bound=blend[..., fast.HJ_BOUND],
        instability=instability,
        fit_date=np.where(sdfs.exists, sdfs.fit_dates[sdfs.serving], np.datetime64("NaT", "D")),
        status=np.where(sdfs.exists, np.where(is_unstable, "unstable", ""), sdfs.statuses[sdfs.serving]),
    )
