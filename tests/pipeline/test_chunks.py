from datetime import date

import polars as pl

from sdf_assets.pipeline.chunks import chunks
from sdf_assets.pipeline.steps import STEP_OF
from sdf_assets.tables.densities import Density

JANUARY = pl.date_range(date(2024, 1, 1), date(2024, 1, 31), eager=True)
WEEKDAYS = JANUARY.filter(JANUARY.dt.weekday() <= 5)


def chunks_of(days):
    return list(chunks((STEP_OF[Density],), days, dict.fromkeys(WEEKDAYS, 100), most_quotes=1_000_000))


def test_a_weekend_does_not_end_a_chunk():
    """Chunks of a week would be computed without the compiled loops, many times slower."""
    assert chunks_of(WEEKDAYS) == [WEEKDAYS.to_list()]


def test_a_chain_that_is_up_to_date_ends_a_chunk():
    assert [len(chunk) for chunk in chunks_of(WEEKDAYS.filter(date(2024, 1, 10) != WEEKDAYS))] == [7, 15]
