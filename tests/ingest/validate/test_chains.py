"""Files in which every value is well formed, and yet something is wrong."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from sdf_core.errors import UserError
from sdf_core.market.calendar import Market
from tests.ingest.writers import DAY, WRITERS, chain, load, save, tidy

BID, ASK, STRIKE = pl.col("bid"), pl.col("ask"), pl.col("strike")
IS_PUT = pl.col("option_type") == "P"


def dearer(quotes):
    return quotes.with_columns(pl.col("bid", "ask", "mid") + 1)


@pytest.mark.parametrize("day", [DAY, date(2022, 5, 20)])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"strike": STRIKE * 1000}, "wrong unit: .* 1000 times"),
        ({"strike": STRIKE * 10}, "wrong unit: .* 10 times"),
        ({"strike": STRIKE / 1000}, r"wrong unit: .* 0\.001 times"),
        ({"bid": BID * 100, "ask": ASK * 100}, r"wrong unit: .* 0\.01 times"),
        ({"bid": ASK, "ask": BID}, "Bid and ask look swapped"),
        (
            {
                "bid": pl.when(IS_PUT).then(ASK).otherwise(BID),
                "ask": pl.when(IS_PUT).then(BID).otherwise(ASK),
            },
            "Bid and ask",
        ),
        (
            {"option_type": pl.when(IS_PUT).then(pl.lit("C")).otherwise(pl.lit("P"))},
            "Calls and puts look swapped",
        ),
        ({"index_level": pl.col("index_level") / 10}, "another underlying, or in another unit"),
    ],
)
def test_a_fault_on_one_day_refuses_the_file(tmp_path, fault, message, day):
    quotes, on_the_day = tidy(chain(DAY, date(2022, 5, 20))), pl.col("trade_date") == day
    faulty = quotes.with_columns(
        pl.when(on_the_day).then(new).otherwise(name).alias(name) for name, new in fault.items()
    )
    with pytest.raises(UserError, match=rf"quotes\.csv, line \d+: on {day} .*{message}"):
        load(save(tmp_path, faulty))


def test_strikes_of_calls_alone_are_held_against_the_index(tmp_path):
    with pytest.raises(UserError, match=r"with the index at .* wrong unit"):
        load(save(tmp_path, tidy(chain()).filter(~IS_PUT).with_columns(STRIKE * 1000)))


def test_strikes_are_held_against_their_symbols_and_can_be_rescaled(tmp_path):
    table = pl.read_csv(WRITERS["optionmetrics"].text(chain()).encode())
    path = save(tmp_path, table.with_columns(pl.col("strike_price") / 1000))
    with pytest.raises(UserError, match=r"line 2: the symbol .* wrong unit"):
        load(path)
    assert load(path, strike_scale=1).quotes["strike"].equals(chain()["strike"])

    table[5, "strike_price"] = 1000
    assert "1 that contradict their symbol" in load(save(tmp_path, table)).notes


def test_a_few_crossed_quotes_are_left_to_the_screens(tmp_path):
    table = tidy(chain()).with_columns(
        bid=pl.when(pl.int_range(pl.len()) % 10 == 0).then(ASK + 1).otherwise(BID)
    )
    assert load(save(tmp_path, table)).quotes["bid"].equals(table["bid"])


def test_stale_quotes_in_a_single_expiry_are_no_fault(tmp_path):
    """Yahoo keeps the quotes of untraded strikes for months."""
    quotes = chain(size=400).filter(pl.col("expiry") == date(2022, 6, 17), pl.col("settlement") == "AM")
    for stale in range(4):
        is_stale = IS_PUT & (STRIKE.rank("dense") % 4 == stale)
        table = tidy(quotes).with_columns(pl.col("bid", "ask") + 1500 * is_stale)
        assert load(save(tmp_path, table)).n_quotes == quotes.height


def test_last_prices_never_stand_in_for_quotes(tmp_path):
    table = tidy(chain()).with_columns(last=ASK, bid=0, ask=0)
    assert load(save(tmp_path, table)).quotes["mid"].unique().to_list() == [0]
    with pytest.raises(UserError, match=r"no column for bid or ask\. Last prices are never used"):
        load(save(tmp_path, table.drop("bid", "ask")))


def test_other_underlyings_are_counted_and_their_values_not_looked_at(tmp_path):
    ours = tidy(chain()).cast(pl.String).with_columns(ticker=pl.lit("^SPX"))
    others = ours.head(7).with_columns(ticker=pl.lit("SPY"), bid=pl.lit("halted"))
    loaded = load(save(tmp_path, pl.concat([others, ours])))
    assert_frame_equal(loaded.quotes, chain())
    assert loaded.notes == "Left out: 7 of another underlying (SPY)."


def test_symbols_alone_give_another_underlying_away(tmp_path):
    path = save(tmp_path, WRITERS["cboe_table_3"].text(chain()).replace("SPX", "NDX").replace("NDXW", "NDXP"))
    with pytest.raises(UserError, match=r"nothing usable for SPX.*NDX"):
        load(path)
    assert_frame_equal(load(path, Market(underlying="NDX")).quotes, chain())


def test_a_file_without_a_ticker_is_held_against_what_is_known(tmp_path):
    writer = WRITERS["optionsdx"]
    path = save(tmp_path, writer.text(writer.expressible(chain(level=400.0))))
    with pytest.raises(UserError, match="far too low for SPX"):
        load(path)

    market = Market(underlying="XSP")
    known = pl.DataFrame({"trade_date": [date(2022, 5, 16)], "close": [390.0]})
    assert load(path, market, known).days == [DAY]
    with pytest.raises(UserError, match=r"XSP is stored at 1,950 .* another underlying"):
        load(path, market, known.with_columns(pl.col("close") * 5))


@pytest.mark.parametrize(
    ("column", "usual", "odd", "note"),
    [
        ("exercise_style", "E", "A", "American-style"),
        ("ss_flag", "0", "1", "with a non-standard deliverable"),
        ("root", "SPX", "BSZ", "of binary"),
        ("root", "SPX", "SPX1", "of binary, adjusted"),
    ],
)
def test_contracts_that_are_not_plain_european_options_are_left_out(tmp_path, column, usual, odd, note):
    table = pl.read_csv(WRITERS["optionmetrics_from_sas"].text(chain()).encode()).rename(str.lower)
    plain, others = (table.with_columns(pl.lit(value).alias(column)) for value in (usual, odd))
    loaded = load(save(tmp_path, pl.concat([plain, others.head(4).with_columns(best_offer=9999.0)])))
    assert loaded.quotes["ask"].equals(chain()["ask"])
    assert f"4 {note}" in loaded.notes
    with pytest.raises(UserError, match=f"nothing usable.*120 {note}"):
        load(save(tmp_path, others))


def test_repeats_are_counted_and_conflicts_refused_with_both_lines(tmp_path):
    loaded = load(save(tmp_path, tidy(pl.concat([chain(), chain()[10:13]]))))
    assert_frame_equal(loaded.quotes, chain())
    assert (loaded.n_quotes, loaded.notes) == (120, "Left out: 3 repeated.")
    with pytest.raises(
        UserError, match=r"line 122: on 2022-05-18 the .* call .* on line 12\. .*conflicting dup"
    ):
        load(save(tmp_path, tidy(pl.concat([chain(), dearer(chain()[10:11])]))))


def test_of_two_roots_for_one_option_the_busier_is_kept(tmp_path):
    usual = tidy(chain()).with_columns(pl.col("open_interest") + 1, root=pl.lit("SPX"))
    other = dearer(chain()).head(2).pipe(tidy).with_columns(root=pl.lit("SXB"))
    loaded = load(save(tmp_path, pl.concat([usual, other])))
    assert loaded.quotes["ask"].equals(chain()["ask"])
    assert "2 also listed under a root" in loaded.notes


def test_am_and_pm_contracts_that_nothing_tells_apart_are_left_out(tmp_path):
    quotes = WRITERS["optionsdx"].expressible(chain(size=400))
    june = pl.col("expiry") == date(2022, 6, 17)
    both = pl.concat([quotes, dearer(quotes.filter(june))])
    loaded = load(save(tmp_path, tidy(both).drop("settlement")))
    assert_frame_equal(loaded.quotes, quotes.filter(~june))
    assert f"{both.filter(june).height} of expiries whose AM and PM" in loaded.notes
    with pytest.raises(UserError, match="conflicting duplicates"):
        load(save(tmp_path, tidy(both)))


@pytest.mark.parametrize("name", ["optionsdx", "datashop_intervals"])
def test_several_snapshots_of_a_day_need_a_choice(tmp_path, name):
    writer = WRITERS[name]
    quotes = writer.expressible(chain())
    morning = writer.text(dearer(quotes)).replace(" 16:00", " 09:45").partition("\n")[2]
    path = save(tmp_path, writer.text(quotes) + morning)
    with pytest.raises(
        UserError, match="several snapshots of that day, from 09:45 to 16:00: pass --snapshot 16:00"
    ):
        load(path)
    assert_frame_equal(load(path, snapshot="16:00").quotes, writer.read_back(quotes))
    assert_frame_equal(load(path, snapshot="945").quotes, writer.read_back(dearer(quotes)))


def test_calls_alone_load_with_a_warning_but_not_without_a_date(tmp_path):
    path = save(tmp_path, WRITERS["yfinance"].text(chain().filter(~IS_PUT)))
    assert "no puts" in load(path, trade_date=DAY).notes
    with pytest.raises(UserError, match=r"no trade date.*latest trade is on 2022-05-18.*no puts"):
        load(path)
