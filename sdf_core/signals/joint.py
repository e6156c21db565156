"""The premium under the joint SDF, which `sdf_core.joint` defines and fits."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from sdf_core.joint.fit import fits_serving
from sdf_core.joint.model import joint_premia, log_tilt
from sdf_core.market.arrays import Floats
from sdf_core.market.horizon_densities import Densities
from sdf_core.method import Method
from sdf_core.signals.signal import Fits, Forecast, Inputs, Signal


@dataclass(frozen=True, kw_only=True)
class JointSignal(Signal):
    def forecast(self, inputs: Inputs) -> Forecast:
        if "densities" not in inputs.tables:  # the caller wants only the paper's signals
            return Forecast(np.full((len(inputs.days), len(inputs.horizons)), np.nan), status="no_density")
        densities = inputs.tables["densities"]  # a row for each day and horizon, in that order
        fit = fits_serving(densities["trade_date"], inputs.tables["joint_fits"])
        has_fit = np.isfinite(fit.theta[:, 0])
        months = densities["trade_date"].dt.month_start().to_numpy()
        without_density = np.array(densities["status"].replace("ok", "").to_list(), np.str_)
        values = {
            **joint_premia(Densities.of(densities), *fit)._asdict(),
            "fit_date": np.where(has_fit, months, np.datetime64("NaT", "D")),
            "status": np.where(has_fit, without_density, "no_maximum"),
        }
        return Forecast(**{name: each.reshape(-1, len(inputs.horizons)) for name, each in values.items()})

    def log_sdf(self, densities: pl.DataFrame, z: Floats, fits: Fits, method: Method) -> Floats:
        theta = fits_serving(densities["trade_date"], fits.joint).theta
        return -log_tilt(Densities.of(densities), theta, z)


JOINT = JointSignal(
    name="tvs_joint",
    label="Joint forecast",
    description="One fit for all horizons. It starts from an assumption about how much investors dislike "
    "risk, and moves from it each month as outcomes come in. On a short history it is mostly that "
    "assumption.",
    caveat="On a short history, this forecast is mostly a built-in assumption, chosen with hindsight.",
    gives_distribution=True,
)


def signals(method: Method) -> list[Signal]:
    return [JOINT]
