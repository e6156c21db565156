"""What a signal is, what it forecasts from, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sdf_core.estimation.fits import Specification
from sdf_core.market.arrays import Floats, Integers, floats
from sdf_core.market.horizons import Brackets, brackets, horizons_of
from sdf_core.method import Method


@dataclass(frozen=True)
class Inputs:
    """What is known on some days, which are sorted.

    `slices` has each slice's rates, variance-swap rate and bounds, and `smiles` their points. `fits` has the
    rows of `sdf_fits` for the days' months, and `averages` each day's historical average. `tables` holds any
    further table that a signal needs, by name.
    """

    days: pl.Series
    smiles: pl.DataFrame
    slices: pl.DataFrame
    fits: pl.DataFrame
    averages: pl.DataFrame
    method: Method
    tables: Mapping[str, pl.DataFrame]

    @cached_property
    def horizons(self) -> Integers:
        return horizons_of(self.method)

    @cached_property
    def brackets(self) -> Brackets:
        """The two slices that serve each day and horizon."""
        return brackets(self.days, self.slices, np.isfinite(floats(self.slices, "martin")), self.method)

    def at_horizons(self, column: str) -> Floats:
        """A column of `slices`, interpolated to each day and horizon."""
        return self.brackets.blend(floats(self.slices, column))


class Fits(NamedTuple):
    """Rows of `sdf_fits` and of `joint_fits`."""

    polynomial: pl.DataFrame
    joint: pl.DataFrame

    def of_months(self, days: pl.Series) -> "Fits":
        """Only the fits that serve `days`, which spares unpacking the others."""
        is_needed = pl.col("fit_date").is_in(days.dt.month_start().unique().implode())
        return Fits(self.polynomial.filter(is_needed), self.joint.filter(is_needed))


@dataclass(frozen=True)
class Forecast:
    """A signal's values, as arrays with a row for each day and a column for each horizon.

    NaN stands for no value. The fields become the columns of `equity_premia` that have their names.
    Leave `status` empty wherever the usual one applies: ok, overnight, or why no slice serves the horizon.
    """

    premium: Floats
    log_premium: Floats | float = np.nan
    std_error: Floats | float = np.nan
    hj_bound: Floats | float = np.nan
    instability: Floats | float = np.nan
    fit_date: NDArray[np.datetime64] | None = None
    status: NDArray[np.str_] | str = ""


@dataclass(frozen=True, kw_only=True)
class Signal(ABC):
    """One way to forecast the premium. To add one, subclass this and name its file in `catalog.FAMILIES`."""

    name: str  # in the column `signal` of every table
    label: str  # the one name by which pages and charts call it
    description: str  # a sentence for a reader who knows no formula
    caveat: str = ""  # a sentence that must go with its figure wherever that is the headline
    is_lower_bound: bool = False  # the premium is at least this, and may be much more
    is_benchmark: bool = False  # every other signal is scored against it
    is_shown: bool = True  # false for a variant that only the tables hold
    uses_option_prices: bool = True
    gives_distribution: bool = False
    settings: tuple[str, ...] = ()  # dotted paths of the settings that its forecast reads
    specification: Specification | None = None  # how it is fitted, if it has rows in `sdf_fits`
    in_sample_until: date | None = None  # its coefficients were chosen with data up to this day

    @abstractmethod
    def forecast(self, inputs: Inputs) -> Forecast:
        """The premium of each day and horizon. A day's values must use nothing dated after it."""

    def log_sdf(self, densities: pl.DataFrame, z: Floats, fits: Fits, method: Method) -> Floats:
        """log n(z), up to a constant, for each row of `densities`. It is NaN where there is no SDF.

        `z` has a row of points for each density, or one for all. A signal that `gives_distribution`
        overrides this.
        """
        raise NotImplementedError(f"{self.name} gives no distribution.")

    @classmethod
    def forecast_together(cls, signals: Sequence[Self], inputs: Inputs) -> list[Forecast]:
        """The forecasts of several signals of this class. Override it where they can share work."""
        return [signal.forecast(inputs) for signal in signals]
