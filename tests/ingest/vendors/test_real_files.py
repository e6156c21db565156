"""Vendors' own files. Counts are of the files' lines, less the contracts that had expired."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sdfmon
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market
from sdf_core.market.presets import PRESETS
from sdf_core.market.rates import implied_rates
from sdf_core.market.screens import clean_chains
from sdf_core.market.slices import daily_levels
from sdf_core.method import Method
from tests.ingest.writers import load

LOADED = {
    "optionmetrics_2016-03-17.csv": ("SPX", "2016-03-17", 7774),
    "optionmetrics_7_columns_2020-12-01.csv": ("SPX", "2020-12-01", 2072),
    "cboe_table_2018-10-15.csv": ("SPX", "2018-10-15", 2 * 7171),
    "cboe_table_overnight_2019-05-13.dat": ("SPX", "2019-05-10", 2 * (6972 - 211)),
    "cboe_table_2022-06-11.csv": ("SPX", "2022-06-10", 2 * (9835 - 225)),
    "cboe_table_no_quotes_2022-12-12.csv": ("SPX", "2022-12-12", 2 * 9578),
    "cboe_table_few_strikes_2025-01-01.csv": ("SPX", "2024-12-31", 2 * 12),
    "cboe_json_rut_2023-09-20.json.gz": ("RUT", "2023-09-20", 6680),
    "datashop_quotes_2004-01-02.csv": ("SPX", "2004-01-02", 534),
    "datashop_calcs_excerpt_2016-01.csv": ("SPX", "2016-01-04", 6),
    "datashop_calcs_vix_2016-06-01.csv": ("VIX", "2016-06-01", 724),
    "deltaneutral_l2_2018.csv": ("SPX", "2018-01-02", 14438),
    "deltaneutral_l3_stock_2016-01.csv": ("A", "2016-01-05", 208),
    "ivolatility_2011-01.csv": ("SPX", "2011-01-03", 9832),
    "optionsdx_one_row_spy.txt": ("SPY", "2012-01-03", 2),
    "orats_api_stock.json": ("IBM", "2022-07-05", 2 * 24),
    "thetadata_vix_2026-04-27.csv": ("VIX", "2026-04-27", 120),
    "yahoo_2026-07-31.json.gz": ("SPX", "2026-07-31", 17193),
    "barchart_spx_exp-2023-01-03_saved-2022-12-03.csv": ("SPX", "2022-12-02", 40),
    "thinkorswim_stock_2019-04-06.csv": ("AIG", "2019-04-05", 2 * 308),
    "td_ameritrade_stock.json.gz": ("DIS", "2021-01-12", 1352 - 62),
}
REFUSED = {
    "optionmetrics_surface_not_a_chain.csv": "another underlying .secid 101310",
    "optionmetrics_surface_sas_stocks.csv": "another underlying .secid 10078",
    "yfinance_calls_only_2026-03.csv": "no quote date.*no puts",
} | {name: "another underlying" for name, (underlying, _, _) in LOADED.items() if underlying != "SPX"}


def rates_of(path):
    loaded, method = load(path), Method()
    chains = loaded.quotes.unique("trade_date")
    return implied_rates(
        clean_chains(loaded.quotes, method), daily_levels(chains, loaded.index_levels), method
    )


@pytest.mark.parametrize("name", LOADED)
def test_loaded(market_data, name):
    underlying, first_day, n_quotes = LOADED[name]
    loaded = load(market_data / "vendor" / name, Market(underlying=underlying))
    assert (str(loaded.days[0]), loaded.quotes.height) == (first_day, n_quotes)


@pytest.mark.parametrize("name", REFUSED)
def test_refused_for_spx(market_data, name):
    with pytest.raises(UserError, match=f"^{name}.*{REFUSED[name]}"):
        load(market_data / "vendor" / name)


def test_three_chains_give_the_slices_and_forwards_of_an_independent_implementation(market_data):
    names = ["datashop_quotes_2004-01-02.csv", "optionmetrics_2016-03-17.csv", "cboe_table_2022-06-11.csv"]
    columns = ["trade_date", "expiry", "settlement", "discount", "forward"]
    expected = pl.read_csv(market_data / "expected" / "slices.csv", try_parse_dates=True).select(columns)
    rates = pl.concat(rates_of(market_data / "vendor" / name) for name in names).cast(
        {"settlement": pl.String}
    )
    found = expected.select(columns[:3]).join(rates.select(columns), on=columns[:3], maintain_order="left")
    assert_frame_equal(found, expected, rel_tol=1e-6)


@pytest.mark.parametrize(
    ("name", "overnight"),
    [("cboe_table_overnight_2019-05-13.dat", True), ("cboe_table_2022-06-11.csv", False)],
)
def test_of_two_late_downloads_only_mondays_has_overnight_prices(market_data, name, overnight):
    assert rates_of(market_data / "vendor" / name)["overnight"].unique().to_list() == [overnight]


@pytest.mark.filterwarnings("ignore:.*Left out")
def test_nse_gives_the_forwards_of_its_own_futures(market_data):
    path = market_data / "vendor" / "nse_bhavcopy_2020-01-01.csv.gz"
    rates = sdfmon.analyze(path, settings={"market": PRESETS["NIFTY"].market}).implied_rates
    futures = {"2020-01-30": 12_243.8, "2020-02-27": 12_287.55, "2020-03-26": 12_331}
    forwards = {str(expiry): forward for expiry, forward in rates.select("expiry", "forward").rows()}
    assert {expiry: forwards[expiry] for expiry in futures} == pytest.approx(futures, rel=5e-4)


@pytest.mark.filterwarnings("ignore:.*Left out")
def test_nse_mapped_to_its_settlement_prices_agrees_with_an_independent_implementation(market_data):
    mapping = {"trade_date": "TIMESTAMP", "expiry": "EXPIRY_DT", "option_type": "OPTION_TYP"}
    mapping |= {"strike": "STRIKE_PR", "mid": "SETTLE_PR", "underlying": "SYMBOL"}
    mapping |= {"volume": "CONTRACTS", "open_interest": "OPEN_INT"}
    settings = {
        "market": PRESETS["NIFTY"].market,
        "screens": {"outliers": False},
        "input": {"mappings": [mapping]},
    }
    analysis = sdfmon.analyze(market_data / "vendor" / "nse_bhavcopy_2020-01-01.csv.gz", settings=settings)
    month = analysis.term_structures.filter(horizon_days=30).row(0, named=True)
    assert (round(month["forward"]), round(month["variance"] ** 0.5, 4)) == (12_238, 0.1104)


def test_the_panel_and_its_closes(market_data):
    panel = load(market_data / "spx_2003_2015.parquet")
    assert (len(panel.days), panel.quotes.height, panel.notes) == (3272, 756_268, "")
    assert load(market_data / "spx_close_yahoo.csv").index_levels.height == 7910
