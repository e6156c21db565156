"""The risk-neutral density at each fixed horizon, from the densities of the slices around it."""

from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from sdf_core.columns import DAYS_PER_YEAR
from sdf_core.fast import density as fast
from sdf_core.fast.compiling import worth_compiling
from sdf_core.market import density
from sdf_core.market.arrays import Floats, float_column, float_rows, floats, slice_codes
from sdf_core.market.horizons import brackets
from sdf_core.market.smile import smile_curves
from sdf_core.method import Method

N_SHARES = len(density.CENTRES)


class Densities(NamedTuple):
    """Rows of the table `densities`, as arrays. A row without a density has NaN for its masses."""

    masses: Floats  # a column for each node of `density.GRID`
    scale: Floats
    years: Floats
    discount: Floats

    @classmethod
    def of(cls, rows: pl.DataFrame) -> Self:
        shares = float_rows(rows["shares"], N_SHARES)
        years = floats(rows, "horizon_days") / DAYS_PER_YEAR
        return cls(density.grid_masses(shares), floats(rows, "scale"), years, floats(rows, "discount"))

    @property
    def moneyness(self) -> Floats:
        """x = S/F at each node. It is divided by its mean, which the grid leaves slightly off one."""
        x = np.exp(self.scale[:, None] * density.GRID)
        return x / np.vecdot(self.masses, x)[:, None]

    def tilted(self, log_tilt: Floats) -> tuple[Floats, Floats]:
        """The masses p ∝ q·exp(log_tilt), and log Σ q·exp(log_tilt), which scales them to add up to one."""
        log_tilt = np.where(self.masses > 0, log_tilt, -np.inf)
        peak = log_tilt.max(axis=1)  # taken out of the exponent, so that a steep tilt cannot overflow
        masses = self.masses * np.exp(log_tilt - peak[:, None])
        total = masses.sum(axis=1)
        return masses / total[:, None], np.log(total) + peak


@np.errstate(all="ignore")
def horizon_densities(
    terms: pl.DataFrame, slices: pl.DataFrame, smiles: pl.DataFrame, method: Method
) -> pl.DataFrame:
    """A density for each row of `terms`, which are sorted by day and horizon.

    It mixes the two slices around the horizon, linear in days. All slices have the same components in z, so
    mixing their masses is the same as mixing their shares.
    """
    days = terms["trade_date"].unique(maintain_order=True)
    around = brackets(days, slices, floats(slices, "variance") > 0, method)
    needed = np.unique(around.rows[around.rows >= 0])
    of_slices = np.full((len(slices) + 1, N_SHARES), np.nan)  # the last row stands for "no slice"
    of_slices[needed] = density.normalized(_slice_shares(slices[needed], smiles, len(days)))

    near, far = of_slices[around.rows.reshape(2, -1)]
    far_weight = around.weights[1].reshape(-1, 1)
    shares = (1 - far_weight) * near + far_weight * far
    found = pl.lit(pl.Series(np.isfinite(shares).all(axis=1)))
    years = floats(terms, "horizon_days") / DAYS_PER_YEAR
    return terms.with_columns(
        float_column("scale", np.sqrt(floats(terms, "variance") * years)),
        shares=pl.when(found).then(pl.Series(shares, dtype=pl.Array(pl.Float64, N_SHARES)).arr.to_list()),
        status=pl.when(found)
        .then(pl.lit("ok"))
        .when(pl.col("variance").is_null())
        .then("status")
        .otherwise(pl.lit("no_density")),
    )


def _slice_shares(slices: pl.DataFrame, smiles: pl.DataFrame, n_days: int) -> Floats:
    """A row of shares for each slice, or of NaN where the least squares have no solution."""
    curves = smile_curves(smiles, slice_codes(slices))
    forwards, years = floats(slices, "forward"), floats(slices, "days") / DAYS_PER_YEAR
    scales = np.sqrt(floats(slices, "variance") * years)
    shares = np.full((len(slices), N_SHARES), np.nan)
    if worth_compiling(n_days):
        shares = fast.mixture_shares(*curves, forwards, years, scales)
    # The plain formula also takes any slice that is too ill-conditioned for the compiled twin.
    for i in np.flatnonzero(np.isnan(shares).any(axis=1)):
        points = slice(curves.first[i], curves.end[i])
        moneyness = curves.strikes[points] / forwards[i]
        with suppress(RuntimeError, ValueError):  # nnls did not converge, or a price is not finite
            shares[i] = density.mixture_shares(moneyness, curves.volatilities[points], years[i], scales[i])
    return shares
