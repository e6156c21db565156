"""The whole way from quotes to premia, on the simulated market."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from benchmarks.day import fits_frame, kernels, largest_gap
from sdf_assets.tables.catalog import TABLES
from sdf_core.columns import SLICE_KEY
from sdf_core.fast import compiling
from sdf_core.market.slices import join_slices
from sdf_core.method import Method
from sdf_core.simulation.market import simulate
from tests.market.chains import DAY, analyse, state_prices_of

TABLES = {
    "clean": TABLES["clean_chains"],
    "rates": TABLES["implied_rates"],
    "smiles": TABLES["smiles"],
    "swaps": TABLES["variance_swaps"],
    "moments": TABLES["spanning_moments"],
    "terms": TABLES["term_structures"],
    "premia": TABLES["equity_premia"],
}
FITS = fits_frame(kernels(), [date(2022, 5, 1), date(2022, 6, 1)])


@pytest.fixture(scope="module")
def quotes():
    """Ten days around a month's end, from thin to full, with every source of rates."""
    full = simulate(date(2022, 5, 24), date(2022, 6, 7), quotes_per_day=(100, 3000)).quotes()
    unpaired = (pl.col("expiry").dt.month() == 8) & (
        (pl.col("option_type") == "C") != (pl.col("strike") > 1000)
    )
    return full.filter(np.random.default_rng(0).random(len(full)) < 0.6).remove(unpaired)


@pytest.fixture(scope="module")
def whole(quotes):
    found = analyse(quotes, fits=FITS)
    assert set(found.rates["source"]) == {"box", "pooled", "interpolated", None}
    return found


def test_it_agrees_with_plain_numpy(quotes):
    dense = simulate(DAY, DAY, quotes_per_day=20_000).quotes()
    assert max(largest_gap(day) for day in [*quotes.partition_by("trade_date"), dense]) < 1e-9


@pytest.mark.parametrize("n_days", [1, 3])
@pytest.mark.parametrize("most_plain_days", [-1, 10**9], ids=["compiled", "plain"])
def test_chunking_changes_no_bit(quotes, n_days, most_plain_days, monkeypatch):
    monkeypatch.setattr(compiling, "MOST_PLAIN_DAYS", most_plain_days)
    whole = analyse(quotes, fits=FITS)
    numbered = quotes.with_columns(chunk=pl.col("trade_date").rle_id() // n_days)
    parts, start = [], 0
    for size in numbered["chunk"].rle().struct.field("len"):
        parts.append(analyse(quotes.slice(start, size), fits=FITS))
        start += size
    for name in TABLES:
        assert_frame_equal(
            pl.concat([getattr(part, name) for part in parts]), getattr(whole, name), check_exact=True
        )


def test_frames_in_several_pieces_of_memory_give_the_same(quotes, whole):
    pieces = pl.concat([quotes[:777], quotes[777:]], rechunk=False)
    found = analyse(pieces, fits=pl.concat([FITS[:3], FITS[3:]], rechunk=False))
    assert_frame_equal(found.premia, whole.premia, check_exact=True)


@pytest.mark.parametrize("name", TABLES)
def test_frames_are_shaped_as_their_tables_and_hold_no_nan(quotes, whole, name):
    frame, table = getattr(whole, name), TABLES[name]
    assert set(frame.columns) == set(table.model_fields)
    assert frame.equals(frame.sort(table.key_columns())) and frame[table.key_columns()].is_unique().all()
    assert all(column.is_finite().all() for column in frame if column.dtype.is_float())
    empty = getattr(analyse(quotes.clear()), name)
    assert empty.is_empty() and empty.schema == frame.schema


@pytest.mark.parametrize("scale", [0.01, 1e4])
def test_the_price_scale_does_not_matter(quotes, whole, scale):
    scaled = analyse(
        quotes.with_columns(pl.col("strike", "bid", "ask", "mid", "index_level") * scale), fits=FITS
    )
    assert_frame_equal(scaled.premia, whole.premia, rel_tol=1e-8, abs_tol=1e-12)


def test_slices_join_by_key_when_their_rows_do_not_line_up(whole):
    joined = join_slices(whole.rates, whole.swaps.reverse(), whole.moments.reverse())
    assert_frame_equal(joined, whole.slices)


@pytest.mark.parametrize("share", [0.02, 0.5, 1])
def test_absurd_quotes_give_numbers_or_reasons(quotes, share):
    rng = np.random.default_rng(0)
    junk = rng.choice([0, -1, 1e-6, 0.05, 1, 1e3, 1e12, 1e300, np.inf, np.nan], len(quotes))
    price = pl.when(pl.Series(rng.random(len(quotes)) < share)).then(pl.Series(junk)).otherwise("mid")
    found = analyse(quotes.with_columns(bid=price, ask=price), fits=FITS)
    for frame, name in ((found.rates, "forward"), (found.swaps, "variance"), (found.premia, "premium")):
        assert all(column.is_finite().all() for column in frame if column.dtype.is_float())
        assert (frame[name].is_not_null() == frame["status"].is_in(["ok", "unstable"])).all()


def test_unsorted_quotes_are_refused(quotes):
    with pytest.raises(ValueError, match="sorted"):
        analyse(quotes.reverse())


@pytest.mark.parametrize(("width", "tolerance"), [(4, 0.03), (8, 0.005)])
def test_the_true_sdf_gives_the_true_premium(width, tolerance):
    market, method = (
        simulate(DAY, DAY, quotes_per_day=8000, frictionless=True),
        Method(spanning={"grid_width": width}),
    )
    found = analyse(market.quotes(), method)
    assert found.rates["forward"].to_numpy() == approx(market.forward(DAY, found.rates["days"]), rel=1e-8)
    assert found.rates["discount"].to_numpy() == approx(market.discount(DAY, found.rates["days"]), rel=1e-7)
    for *key, days in found.rates.filter(settlement="PM").select(*SLICE_KEY, "days").rows():
        prices = state_prices_of(found.smiles, found.rates, tuple(key), method)
        tilt = 1 / market.true_sdf(DAY, days, prices.moneyness)
        premium = prices.expect((prices.moneyness - 1) * tilt) / prices.expect(tilt) / prices.discount
        assert premium == approx(market.true_premia([int(days)])["premium"].item(), rel=tolerance)
