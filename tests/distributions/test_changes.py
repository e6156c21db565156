from datetime import date

import polars as pl
import pytest
from pytest import approx

from sdf_core.distributions.changes import premium_change
from sdf_core.joint.fit import fits_serving
from sdf_core.joint.model import joint_premia
from sdf_core.market.horizon_densities import Densities
from sdf_core.signals.catalog import signals_of
from sdf_core.signals.joint import JOINT
from sdf_core.signals.signal import Fits

EARLIER, LATER = date(2024, 3, 15), date(2024, 4, 15)


def change_of(tables, signal, earlier=EARLIER, later=LATER):
    premia = tables.equity_premia.filter(
        pl.col("trade_date").is_in([earlier, later]), signal=signal, horizon_days=60
    )
    days = tables.densities.join(premia, on=["trade_date", "horizon_days"]).sort("trade_date")
    fits, method = Fits(tables.sdf_fits, tables.joint_fits), tables._method
    return premium_change(signals_of(method)[signal], days, fits, method)


@pytest.mark.parametrize(
    ("signal", "unexplained"), [("tvs_joint", 0.01), ("tvs4_published", 0.2), ("cyl", 0.2)]
)
def test_the_parts_add_up_to_the_stored_change_and_little_is_left_over(tables, signal, unexplained):
    premia = dict(
        tables.equity_premia.filter(signal=signal, horizon_days=60)["trade_date", "annualized"].rows()
    )
    change = change_of(tables, signal)
    assert change.total == premia[LATER] - premia[EARLIER] == approx(sum(change[1:]))
    assert abs(change.other) < unexplained * abs(change.total)
    assert (change.refit != 0) == (signal == "tvs_joint")


def test_within_a_month_nothing_comes_from_the_refit(tables):
    assert change_of(tables, "tvs4", LATER, date(2024, 5, 15)).refit != 0
    assert change_of(tables, "tvs4", date(2024, 4, 8)).refit == 0


@pytest.mark.parametrize(
    ("column", "part"), [("scale", "volatility"), ("shares", "shape"), ("trade_date", "refit")]
)
def test_a_single_cause_gets_the_whole_change(tables, column, part):
    both = tables.densities.filter(pl.col("trade_date").is_in([EARLIER, LATER]), horizon_days=60)
    days = both[[0, 0]].with_columns(both[column])
    premia = joint_premia(Densities.of(days), *fits_serving(days["trade_date"], tables.joint_fits)).premium
    days = days.with_columns(annualized=premia * 365 / 60)
    change = premium_change(JOINT, days, Fits(tables.sdf_fits, tables.joint_fits), tables._method)
    assert abs(change.total) > 1e-6
    others = dict.fromkeys(change._fields, 0)
    assert change._asdict() == approx(others | {"total": change.total, part: change.total}, abs=1e-12)


def test_there_is_no_split_without_both_premia_or_for_the_average(tables):
    assert change_of(tables, "tvs4", date(2023, 12, 15)) is None  # before its first fit
    assert change_of(tables, "tvs_joint", date(2024, 3, 16)) is None  # a Saturday
    assert change_of(tables, "historical_average") is None
