"""A whole chain replaces a stored day, and the parts of a day add up."""

from datetime import date

import polars as pl
import pytest

from sdf_assets.pipeline.loading.merging import Given
from sdf_assets.pipeline.loading.quote_history import Day
from sdf_core.columns import QUOTE_KEY, QUOTE_SCHEMA
from tests import homes
from tests.pipeline.loading.steps import DAY


def chain_of(day):
    return homes.market().quotes(day, day).with_columns(trade_date=DAY).select(QUOTE_SCHEMA.names())


def scaled(quotes, factor, *more):
    return quotes.with_columns(pl.col("bid", "ask", "mid", *more) * factor)


def merged(*files):
    history = [Given(f"{n}.csv", quotes.sort(QUOTE_KEY), "merge") for n, quotes in enumerate(files)]
    return Day.replayed(history).quotes.drop("source_file")


def without_index(quotes):
    return quotes.with_columns(index_level=pl.lit(None, pl.Float64))


RIGHT = chain_of(DAY).sort(QUOTE_KEY)
STALE = chain_of(date(2024, 3, 1))
OTHER_INDEX = scaled(RIGHT, 0.72, "strike", "index_level")
EXPIRIES = RIGHT.partition_by("expiry")
IS_LOW = pl.col("strike") < pl.col("index_level")


@pytest.mark.parametrize("form", [lambda quotes: quotes, without_index], ids=["index", "no index"])
@pytest.mark.parametrize(
    "wrong",
    [[STALE], [OTHER_INDEX], STALE.partition_by("option_type"), STALE.partition_by("expiry")],
    ids=["the day before", "another index", "sides of the day before", "expiries of the day before"],
)
def test_a_whole_chain_replaces_a_wrong_one(wrong, form):
    assert len(pl.concat(wrong).join(RIGHT, on=QUOTE_KEY, how="anti")) > 0
    assert merged(*map(form, wrong), form(RIGHT)).equals(form(RIGHT))


@pytest.mark.parametrize(
    "parts",
    [
        EXPIRIES,
        RIGHT.partition_by("option_type"),
        RIGHT.partition_by("expiry", "option_type"),
        [RIGHT.filter(IS_LOW), RIGHT.filter(~IS_LOW)],
        [RIGHT.gather_every(3, offset) for offset in range(3)],
        list(RIGHT.iter_slices(70)),
        [pl.concat(EXPIRIES[:-1]), pl.concat(EXPIRIES[1:])],
        [RIGHT, RIGHT.filter((pl.col("option_type") == "P") == IS_LOW)],
    ],
    ids=["expiries", "sides", "both", "strikes", "interleaved", "pages", "overlapping", "an extract"],
)
def test_parts_add_up_in_either_order(parts):
    assert merged(*parts).equals(RIGHT)
    assert merged(*parts[::-1]).equals(RIGHT)


@pytest.mark.parametrize("by", ["expiry", "option_type", IS_LOW])
def test_parts_that_were_saved_at_different_moments_add_up(by):
    groups = RIGHT.group_by(by, maintain_order=True)
    parts = [part.with_columns(pl.col("index_level") + n) for n, (_, part) in enumerate(groups)]
    assert merged(*parts).equals(pl.concat(parts).sort(QUOTE_KEY))


@pytest.mark.parametrize("part", [EXPIRIES[0], RIGHT.filter(option_type="P"), RIGHT.gather_every(7)])
def test_a_correction_drops_nothing(part):
    rest = RIGHT.join(part, on=QUOTE_KEY, how="anti")
    assert merged(RIGHT, scaled(part, 1.02)).equals(pl.concat([rest, scaled(part, 1.02)]).sort(QUOTE_KEY))


def test_a_new_version_of_one_part_replaces_that_part_alone():
    weekly, monthlies = EXPIRIES[0], pl.concat(EXPIRIES[1:])
    mended = scaled(monthlies, 1.02).head(-5)
    assert merged(weekly, monthlies, mended).equals(pl.concat([weekly, mended]))


def test_on_real_days_the_right_chain_replaces_that_of_the_day_before(market_data):
    from sdf_assets.ingest.reader import read_frame
    from sdf_core.market.calendar import Market

    stale, right = (
        read_frame(pl.read_csv(market_data / "faults" / f"{name}_2011-06-16.csv"), Market())
        for name in ("stale", "right")
    )
    other = read_frame(pl.read_csv(market_data / "faults" / "other_x0.72_2011-06-16.csv"), Market())
    assert merged(stale, right).equals(right) and merged(other, right).equals(right)
