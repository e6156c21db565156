"""Which SDF serves each day, signal and horizon."""

from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from sdf_core.kernel import published
from sdf_core.kernel.polynomial import MAX_ORDER
from sdf_core.market.arrays import Floats, Integers, day_numbers, floats, positions_in


class Models(NamedTuple):
    """The rows of `sdf_fits`, then the published SDF at each horizon. a0 is left out, as β absorbs it."""

    chosen: Integers  # the row for each day, signal and horizon, or −1
    coefficients: Floats  # a1 … a6: zero above the order, NaN in a1 if there is no fit
    sigma_bars: Floats  # NaN for TVS
    covariances: Floats  # of a1 … a6; NaN if unknown
    statuses: list[str]


def choose_models(days: pl.Series, signals: list[str], horizons: Integers, fits: pl.DataFrame) -> Models:
    """A day uses the fits dated the first of its month."""
    months, month = np.unique(
        days.to_numpy().astype("M8[M]").astype("M8[D]").astype(np.int64), return_inverse=True
    )
    places = {signal: place for place, signal in enumerate(signals)}
    names = fits.get_column("signal").to_list()
    # Fits that were not asked for have position −1, and land in a margin that is cut off.
    table = np.full((len(months) + 1, len(signals) + 1, len(horizons) + 1), -1)
    table[
        positions_in(months, day_numbers(fits.get_column("fit_date"))),
        np.array([places.get(name, -1) for name in names], np.int64),
        positions_in(horizons, fits.get_column("horizon_days").to_numpy()),
    ] = np.arange(len(fits))
    if published.SIGNAL in places:
        table[:, places[published.SIGNAL], :-1] = len(fits) + np.arange(len(horizons))

    coefficients = np.zeros((len(fits) + len(horizons), MAX_ORDER))
    for k in range(MAX_ORDER):
        coefficients[: len(fits), k] = floats(fits, f"a{k + 1}")
    coefficients[len(fits) :] = _published(tuple(horizons.tolist()))
    coefficients[:, 1:][np.isnan(coefficients[:, 1:])] = 0.0
    sigma_bars = np.full(len(coefficients), np.nan)
    constant = np.array([name.startswith("cvs") for name in names], np.bool_)
    sigma_bars[: len(fits)][constant] = floats(fits, "sigma_bar")[constant]
    covariances = np.full((len(coefficients), MAX_ORDER, MAX_ORDER), np.nan)
    _unpack_covariances(fits.get_column("covariance"), covariances)
    statuses = [*fits.get_column("status").to_list(), *["not_published"] * len(horizons)]
    return Models(table[month, :-1, :-1], coefficients, sigma_bars, covariances, statuses)


@cache
def _published(horizons: tuple[int, ...]) -> Floats:
    rows = np.zeros((len(horizons), MAX_ORDER))
    for row, horizon in zip(rows, horizons, strict=True):
        row[:4] = published.COEFFICIENTS.get(horizon, (np.nan,) * 5)[1:]
    return rows


def _unpack_covariances(column: pl.Series, covariances: Floats) -> None:
    if column.null_count() == len(column):
        return
    lists = column.to_arrow()
    offsets = np.frombuffer(lists.buffers()[1], np.int64, len(lists) + 1, 8 * lists.offset)
    entries, lengths = pl.Series(lists.values).to_numpy(), np.diff(offsets)
    for order in range(1, MAX_ORDER + 1):
        rows = (lengths == (order + 1) ** 2).nonzero()[0]
        if len(rows):
            matrices = entries[offsets[rows, None] + np.arange((order + 1) ** 2)].reshape(
                -1, order + 1, order + 1
            )
            covariances[rows] = 0.0
            covariances[rows, :order, :order] = matrices[:, 1:, 1:]
