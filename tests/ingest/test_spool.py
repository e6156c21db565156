from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from sdf_core.errors import UserError
from tests.ingest.writers import DAY, chain, load, save, tidy


@pytest.fixture
def quotes(monkeypatch):
    """Nine days, with the reader's blocks, runs and chunks cut down to a few days' worth."""
    monkeypatch.setattr("sdf_assets.ingest.formats.text.BLOCK_CHARACTERS", 9000)
    monkeypatch.setattr("sdf_assets.ingest.formats.frames.BATCH_ROWS", 130)
    monkeypatch.setattr("sdf_assets.ingest.spool.RUN_ROWS", 200)
    monkeypatch.setattr("sdf_assets.ingest.spool.CHUNK_ROWS", 300)
    return chain(DAY, date(2022, 5, 31))


@pytest.mark.parametrize("form", ["csv", "parquet"])
@pytest.mark.parametrize(
    "order",
    [
        lambda q: q,
        pl.DataFrame.reverse,
        lambda q: q.sort("strike"),
        lambda q: q.sample(fraction=1, shuffle=True, seed=1),
    ],
    ids=["sorted", "reversed", "by strike", "shuffled"],
)
def test_any_row_order_gives_whole_days_in_order(tmp_path, quotes, order, form):
    getattr(order(tidy(pl.concat([quotes, quotes.tail(5)]))), f"write_{form}")(tmp_path / "export")
    loaded = load(tmp_path / "export")
    assert_frame_equal(loaded.quotes, quotes, check_exact=True)
    assert [chunk.height for chunk in loaded.chunks] == [240, 240, 240, 240, 120]
    assert (loaded.n_quotes, loaded.notes) == (quotes.height, "Left out: 5 repeated.")


def test_a_conflict_between_the_ends_of_a_file_is_found(tmp_path, quotes):
    path = save(tmp_path, tidy(pl.concat([quotes, quotes.head(1).with_columns(pl.col("ask") + 1)])))
    with pytest.raises(UserError, match=r"line 1082: .* on line 2\."):
        load(path)


def test_a_column_that_some_days_lack_stays_null_on_those_days(tmp_path, quotes):
    later = pl.col("trade_date") > DAY
    mixed = quotes.with_columns(pl.when(later).then(name) for name in ("volume", "bid", "ask"))
    assert_frame_equal(load(save(tmp_path, mixed)).quotes, mixed)
