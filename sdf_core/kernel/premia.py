"""Every signal's forecast of the excess return, at each day and horizon.

Under an SDF n, with x = S/F:

    premium = (1/D)·E*[(x − 1)/n] / E*[1/n]        log premium = E*[log(x)/n] / E*[1/n]

The denominator is the paper's β adjustment, which makes the SDF price the bond.
"""

from statistics import NormalDist

import numpy as np
import polars as pl

from sdf_core.columns import BENCHMARKS, DAYS_PER_YEAR
from sdf_core.kernel import published
from sdf_core.kernel.models import Models, choose_models
from sdf_core.kernel.physical import HJ_BOUND, INSTABILITY, LOG_PREMIUM, PREMIUM, STD_ERROR, blended_premia
from sdf_core.market.arrays import (
    Floats,
    Integers,
    Labels,
    at,
    day_numbers,
    float_column,
    floats,
    positions_in,
    row_numbers,
    slice_codes,
)
from sdf_core.market.grid import grid_shape
from sdf_core.market.horizons import REASONS, Brackets, brackets, flag_column, horizons_of, overnight_days
from sdf_core.market.smile import smile_curves
from sdf_core.method import Method

_BAND = NormalDist().inv_cdf(0.975)
_STATUSES = [*REASONS, "overnight", "unstable", "degenerate_kernel", "no_returns_yet", "no_fit_yet"]


def signals_of(method: Method) -> list[str]:
    """The signals that have rows in `equity_premia`, in the order of its key."""
    extra = [published.SIGNAL] if method.market.underlying == published.UNDERLYING else []
    return sorted([*method.estimation.fitted_signals, *BENCHMARKS, *extra])


@np.errstate(all="ignore")
def equity_premia(
    days: pl.Series,
    smiles: pl.DataFrame,
    slices: pl.DataFrame,
    fits: pl.DataFrame,
    averages: pl.DataFrame,
    method: Method,
) -> pl.DataFrame:
    """One row for each of the sorted `days`, signal and horizon.

    A day uses the `fits` dated the first of its month. `averages` holds the historical average.
    """
    signals, horizons = signals_of(method), horizons_of(method)
    martin = floats(slices, "martin")
    around = brackets(days, slices, np.isfinite(martin), method)
    models = choose_models(days, signals, horizons, fits)
    fitted = at(np.isfinite(models.coefficients[:, 0]), models.chosen, False)

    # Arrays have the shape (days, signals, horizons) from here on.
    values = _sdf_values(smiles, slices, around, models, np.where(fitted, models.chosen, -1), method)
    premium, average = values[PREMIUM], signals.index("historical_average")
    from_sdf = np.isfinite(premium)
    premium[:, signals.index("martin")] = around.blend(martin)
    premium[:, signals.index("cyl")] = around.blend(floats(slices, "cyl"))
    premium[:, average] = _on_grid(averages, days, horizons)
    known = np.isfinite(premium)
    instability = values[INSTABILITY]

    shape = premium.shape
    day, signal, horizon = (axis.ravel() for axis in np.indices(shape))
    overnight = overnight_days(days, slices)[:, None, None]
    extrapolated = around.extrapolated[:, None].repeat(len(signals), axis=1)
    extrapolated[:, average] = False
    is_published = np.array([name == published.SIGNAL for name in signals])[:, None]
    in_sample = is_published & (days.to_numpy() <= np.datetime64(published.SAMPLE_END))[:, None, None]

    labels = Labels([*_STATUSES, *models.statuses])
    reason = around.reason[:, None]
    status = np.where(
        known, overnight * labels["overnight"], np.where(reason, reason, labels["degenerate_kernel"])
    )
    status[from_sdf & ~(instability <= method.guard.max_instability)] = labels["unstable"]
    unfitted = ~fitted & np.array([name not in BENCHMARKS for name in signals])[:, None]
    status[unfitted] = len(_STATUSES) + models.chosen[unfitted]  # no row, −1, is no_fit_yet
    status[:, average][~known[:, average]] = labels["no_returns_yet"]

    fit_dates = pl.concat([fits.get_column("fit_date"), pl.Series([None], dtype=pl.Date)])
    fit_row = np.where(fitted & ~is_published, models.chosen, len(fits))
    numbers = {
        "premium": premium,
        "annualized": premium * (DAYS_PER_YEAR / horizons),
        "log_premium": values[LOG_PREMIUM],
        "std_error": values[STD_ERROR],
        "lower": premium - _BAND * values[STD_ERROR],
        "upper": premium + _BAND * values[STD_ERROR],
        "hj_bound": values[HJ_BOUND],
        "instability": instability,
    }
    return pl.DataFrame(
        [
            days[row_numbers(day)].alias("trade_date"),
            Labels(signals).column("signal", signal),
            pl.Series("horizon_days", horizons[horizon]),
            *(float_column(name, column.ravel()) for name, column in numbers.items()),
            fit_dates[row_numbers(fit_row.ravel())],
            flag_column("extrapolated", extrapolated.ravel(), known.ravel()),
            pl.Series("in_sample", in_sample.repeat(len(horizons), axis=2).ravel()),
            pl.Series("overnight", overnight.ravel()[day]),
            labels.column("status", status.ravel()),
        ]
    )


def _sdf_values(
    smiles: pl.DataFrame,
    slices: pl.DataFrame,
    around: Brackets,
    models: Models,
    chosen: Integers,
    method: Method,
) -> Floats:
    """The values of `blended_premia`, each by day, signal and horizon; NaN where there is no premium."""
    n_days, n_signals, n_horizons = chosen.shape
    curves = smile_curves(smiles, slice_codes(slices))
    rows, shares = around.rows.ravel(), around.weights.ravel()
    uses = ((rows >= 0) & (shares > 0)).nonzero()[0]
    uses = uses[rows[uses].argsort(kind="stable")]
    if (curves.end == curves.first)[rows[uses]].any():
        raise ValueError("`smiles` lacks the points of a slice that has moments.")
    results = blended_premia(
        *curves,
        np.stack(
            (floats(slices, "forward"), floats(slices, "days") / DAYS_PER_YEAR, floats(slices, "discount"))
        ),
        grid_shape(method.spanning.grid_steps),
        float(method.spanning.grid_width),
        rows[uses],
        uses % max(1, n_days * n_horizons),
        shares[uses],
        chosen.transpose(0, 2, 1).reshape(-1, n_signals),
        models.coefficients,
        models.sigma_bars,
        models.covariances,
    )
    values = (
        results[:, :, : STD_ERROR + 1]
        .reshape(n_days, n_horizons, n_signals, STD_ERROR + 1)
        .transpose(3, 0, 2, 1)
    )
    computed = (chosen >= 0) & (around.reason == 0)[:, None] & np.isfinite(values[PREMIUM])
    return np.ascontiguousarray(np.where(computed, values, np.nan))


def _on_grid(averages: pl.DataFrame, days: pl.Series, horizons: Integers) -> Floats:
    table = np.full((len(days) + 1, len(horizons) + 1), np.nan)  # the margin takes rows not asked for
    if not averages.is_empty():
        day = positions_in(day_numbers(days), day_numbers(averages.get_column("trade_date")))
        table[day, positions_in(horizons, averages.get_column("horizon_days").to_numpy())] = floats(
            averages, "average"
        )
    return table[:-1, :-1]
