"""The densities against scipy's `nnls`, and the joint fits against their plain numpy likelihood."""

import time
from collections.abc import Callable
from datetime import date
from typing import TypeVar
from unittest.mock import patch

import numpy as np

import sdfmon
from benchmarks.measurement import Measurement
from sdf_core.fast import compiling
from sdf_core.joint.fit import THETAS, joint_fits
from sdf_core.market.horizon_densities import Densities, horizon_densities
from sdf_core.market.slices import join_slices
from sdf_core.method import Method

T = TypeVar("T")

FIRST_DAY, LAST_DAY = date(1996, 1, 2), date(2022, 12, 30)


def compiled_and_plain(work: Callable[[], T]) -> tuple[T, T, float, float]:
    """The result of `work` with the compiled twins and without them, and the CPU seconds that each took."""

    def timed() -> tuple[T, float]:
        start = time.thread_time()  # this thread's alone: BLAS's idle threads would count against numpy
        return work(), time.thread_time() - start

    fast, seconds = timed()
    with patch.object(compiling, "MOST_PLAIN_DAYS", np.inf):
        plain, plain_seconds = timed()
    return fast, plain, seconds, plain_seconds


def measure(last_day: date = LAST_DAY) -> list[Measurement]:
    method, tables = Method(), sdfmon.analyze(sdfmon.simulate(FIRST_DAY, last_day))
    months = tables.joint_fits["fit_date"].to_list()  # this also compiles both twins
    slices = join_slices(tables.implied_rates, tables.variance_swaps)

    fast, plain, seconds, plain_seconds = compiled_and_plain(
        lambda: horizon_densities(tables.term_structures, slices, tables.smiles, method)
    )
    gap = np.nanmax(abs(Densities.of(fast).masses - Densities.of(plain).masses))
    densities = Measurement(
        f"{len(fast):,} densities, against scipy's nnls",
        f"{seconds:.1f} s against {plain_seconds:.1f} s; the masses differ by at most {gap:.0e}",
        plain_seconds / seconds,
    )
    fast, plain, seconds, plain_seconds = compiled_and_plain(
        lambda: joint_fits(tables.densities, tables.realized_returns, months, method)
    )
    gap = abs(fast[THETAS].to_numpy() - plain[THETAS].to_numpy()).max()
    fits = Measurement(
        f"all {len(months)} joint fits, against plain numpy",
        f"{seconds:.1f} s against {plain_seconds:.1f} s; the coefficients differ by at most {gap:.0e}",
        plain_seconds / seconds,
    )
    return [densities, fits]
