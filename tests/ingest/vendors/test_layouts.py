import json
import pkgutil
from datetime import date, timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import sdfmon
from sdf_assets.ingest import vendors
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market
from tests.ingest.writers import CLOSES_WRITERS, DAY, WRITERS, chain, load, save, tidy

# A few histories, shared by all layouts: simulating costs more than reading.
HISTORIES = [
    (date(2011, 1, 3), 900.0),
    (date(2016, 3, 22), 2000.0),
    (DAY, 4000.0),
    (date(2024, 12, 30), 6000.0),
]


def test_every_layout_has_a_writer():
    written = {writer.layout for writer in WRITERS.values()} | {
        layout for layout, _ in CLOSES_WRITERS.values()
    }
    assert {layout.name for layout in vendors.layouts()} == written


def test_every_vendors_file_is_listed():
    assert {file.name for file in pkgutil.iter_modules(vendors.__path__)} == {"layout", *vendors.VENDORS}


def test_a_new_vendor_is_one_file_one_line_and_one_writer(tmp_path, monkeypatch):
    table = tidy(chain()).rename({"trade_date": "Price Date", "bid": "PX_BID", "ask": "PX_ASK"})
    path = save(tmp_path, table.with_columns(acme_id=1))
    with pytest.raises(UserError, match="no column for bid or ask"):
        load(path)

    (tmp_path / "acme.py").write_text(
        "from sdf_assets.ingest.vendors.layout import Layout\n"
        'LAYOUTS = [Layout("Acme", "acmeid", {"trade_date": "pricedate", "bid": "pxbid", "ask": "pxask"})]\n'
    )
    monkeypatch.setattr(vendors, "__path__", [*vendors.__path__, str(tmp_path)])
    monkeypatch.setattr(vendors, "VENDORS", ["acme", *vendors.VENDORS])

    loaded = load(path)
    assert loaded.layouts == ["Acme"]
    assert_frame_equal(loaded.quotes, chain())
    assert_frame_equal(sdfmon.read_quotes(path), chain())


@pytest.mark.parametrize("name", CLOSES_WRITERS)
def test_closes_written_in_a_layout_are_read_back_unchanged(tmp_path, name):
    layout, write = CLOSES_WRITERS[name]
    closes = [(date(2022, 5, 16), 4001.25), (date(2022, 5, 17), 4080.5), (DAY, 3990.0)]
    loaded = load(save(tmp_path, write(closes), "download"))
    assert loaded.layouts == [layout]
    assert loaded.index_levels.select("trade_date", "close").rows() == closes


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=3)
@given(history=st.sampled_from(HISTORIES), seed=st.integers(0, 1), shuffle=st.randoms(use_true_random=False))
def test_a_chain_written_in_a_layout_is_read_back_unchanged(tmp_path_factory, name, history, seed, shuffle):
    writer, (first, level) = WRITERS[name], history
    quotes = writer.expressible(chain(first, first + timedelta(3), seed, level=level))
    # Strikes go in any order, each call beside its put.
    order = pl.Series(range(0, quotes.height, 2)).shuffle(shuffle.getrandbits(32))
    shuffled = quotes[[row + side for row in order for side in (0, 1)]]
    path = save(tmp_path_factory.mktemp(name), writer.text(shuffled), "download")

    expiry = quotes["expiry"][0] if writer.one_expiry else None
    loaded = load(path, trade_date=None if writer.dated else first, expiry=expiry)

    assert loaded.layouts == [writer.layout]
    quotes = writer.read_back(quotes)
    assert_frame_equal(loaded.quotes, quotes, check_exact=True)
    assert (loaded.n_quotes, loaded.days) == (quotes.height, quotes["trade_date"].unique().sort().to_list())


def test_datashop_gives_the_earlier_snapshot_on_request(tmp_path):
    loaded = load(save(tmp_path, WRITERS["datashop"].text(chain())), snapshot="15:45")
    assert loaded.quotes["bid"].to_list() == (chain()["bid"] + 1).to_list()
    assert loaded.quotes["index_level"].null_count() == chain().height  # written as 0, for want of a licence


def test_one_price_leaves_bid_and_ask_null(tmp_path):
    quotes = load(save(tmp_path, chain().drop("bid", "ask"))).quotes
    assert_frame_equal(
        quotes, chain().with_columns(bid=pl.lit(None, pl.Float64), ask=pl.lit(None, pl.Float64))
    )


@pytest.mark.parametrize("orient", ["records", "columns", "split", "lines"])
def test_json_saved_by_pandas(tmp_path, orient):
    frame = tidy(chain()).to_pandas()
    form = {"orient": "records", "lines": True} if orient == "lines" else {"orient": orient}
    assert_frame_equal(load(save(tmp_path, frame.to_json(date_format="iso", **form))).quotes, chain())


def test_yahoo_numbers_with_their_formats(tmp_path):
    document = json.loads(WRITERS["yahoo"].text(chain()))
    for expiry in document["optionChain"]["result"][0]["options"]:
        for record in expiry["calls"] + expiry["puts"]:
            record["strike"] = {"raw": record["strike"], "fmt": f"{record['strike']:,.2f}"}
    assert_frame_equal(load(save(tmp_path, json.dumps(document))).quotes, chain())


def test_a_mapping_reads_any_other_table(tmp_path):
    table = chain().select(
        Tag=pl.col("trade_date").dt.strftime("%y%m%d"),
        Fällig=pl.col("expiry").dt.strftime("%y%m%d"),
        Art=pl.col("option_type").cast(pl.String).replace({"C": "Kauf", "P": "Verkauf"}),
        Basis=pl.col("strike") * 10,
        Geld=(pl.col("bid") * 100).round(),
        Brief=(pl.col("ask") * 100).round(),
        Zeit="settlement",
    )
    path = save(tmp_path, table.write_csv().encode("cp1252"))
    mapping = {
        "name": "Börse",
        "trade_date": "tag",
        "expiry": "FÄLLIG",
        "option_type": "Art",
        "strike": "Basis",
    }
    mapping |= {"bid": "Geld", "ask": "Brief", "settlement": "Zeit", "strike_scale": 10, "price_scale": 100}
    mapping |= {"call_labels": ["Kauf"], "put_labels": ["Verkauf"], "date_format": "%y%m%d"}

    with pytest.raises(UserError, match=r"line 1: .*Tag, Fällig, Art, Basis.*\[\[input.mappings\]\]"):
        load(path)
    loaded = load(path, mappings=[mapping])
    assert loaded.layouts == ["Börse"]
    absent = ["volume", "open_interest", "index_level"]
    assert_frame_equal(loaded.quotes.drop(absent), chain().drop(absent))


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("strike", "no column for strike"),
        ("ask", "no column for ask"),
        ("trade_date", "no trade date.*--trade-date"),
    ],
)
def test_a_missing_column_is_named(tmp_path, column, message):
    with pytest.raises(UserError, match=message):
        load(save(tmp_path, tidy(chain()).drop(column)))


def test_two_columns_of_one_name_are_not_chosen_between(tmp_path):
    with pytest.raises(UserError, match='two columns are called "bid"'):
        load(save(tmp_path, tidy(chain()).with_columns(Bid=pl.col("bid") / 2)))


def test_a_level_in_a_column_called_underlying(tmp_path):
    assert_frame_equal(
        load(save(tmp_path, tidy(chain()).rename({"index_level": "underlying"}))).quotes, chain()
    )


@pytest.mark.parametrize(
    ("market", "level", "day"),
    [
        (Market(underlying="NKY", calendar="XTKS", monthly_expiry="2nd friday"), 38_000.0, date(2024, 7, 4)),
        (Market(underlying="SX5E", calendar="XEUR", monthly_settlement="PM"), 4500.0, date(2024, 11, 28)),
        (
            Market(underlying="KOSPI200", calendar="XKRX", monthly_expiry="2nd thursday"),
            3.5,
            date(2024, 1, 15),
        ),
        (Market(underlying="IBOV", calendar="BVMF", monthly_expiry="3rd wednesday"), 2e6, date(2024, 6, 19)),
    ],
    ids=lambda value: getattr(value, "underlying", ""),
)
def test_another_market_needs_only_its_settings(tmp_path, market, level, day):
    """Each day is a holiday in New York."""
    quotes = chain(day, market=market, level=level, size=60)
    path = save(tmp_path, tidy(quotes).drop("settlement").with_columns(ticker=pl.lit(market.underlying)))
    assert_frame_equal(load(path, market).quotes, quotes)
    with pytest.raises(UserError, match=f"another underlying \\({market.underlying}\\)"):
        load(path)


def test_the_only_secid_is_taken_for_an_index_whose_secid_is_unknown(tmp_path):
    text, market = WRITERS["optionmetrics_from_sas"].text(chain()), Market(underlying="XEO")
    assert (
        "secid 555 was taken to be XEO" in load(save(tmp_path, text.replace("108105", "555")), market).notes
    )
    with pytest.raises(UserError, match="secid 108105"):
        load(save(tmp_path, text), market)
    mixed = save(tmp_path, text.replace("108105", "555", 10).replace("108105", "777"))
    with pytest.raises(UserError, match="several secids"):
        load(mixed, market)
    assert load(mixed, market, aliases=["555"]).n_quotes == 10
