"""Every layout of a surface gives back the volatilities, rates and forwards that it was written from."""

import zipfile
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from sdf_core.errors import UserError
from tests.ingest.writers import load, save
from tests.market.chains import analyse

DAY, SPOT, YIELD = date(2024, 3, 1), 5000.0, 0.015
DAYS, TENORS, MONEYNESS = [30, 91, 365], ["1M", "3M", "1Y"], [0.9, 0.95, 1.0, 1.05, 1.1]


def rate(days):
    return 0.05 - days / 36500


def forward(days):
    return SPOT * np.exp((rate(days) - YIELD) * days / 365)


def volatility(days, moneyness):
    return round(0.2 + 0.3 * (1 - moneyness) + days / 36500, 4)


TIDY = pl.DataFrame(
    {
        "trade_date": DAY,
        "days": days,
        "strike": round(SPOT * moneyness),
        "implied_volatility": volatility(days, moneyness),
        "index_level": SPOT,
        "rate": rate(days),
        "dividend_yield": YIELD,
    }
    for days in DAYS
    for moneyness in MONEYNESS
)
BARE = TIDY.drop("index_level", "rate", "dividend_yield")
CARRY = TIDY.drop("strike", "implied_volatility").unique(maintain_order=True)

# The in-the-money points are a little off, as they are in the vendor's files.
VSURFD = pl.DataFrame(
    {
        "secid": 108105,
        "date": DAY,
        "days": days,
        "delta": 50 if side == "C" else -50,
        "cp_flag": side,
        "impl_volatility": sigma + 0.01 * ((side == "C") == (strike <= forward(days))),
        "impl_strike": strike,
    }
    for _, days, strike, sigma in BARE.rows()
    for side in "CP"
)
ZEROCD = pl.DataFrame({"date": DAY, "days": days, "rate": 100 * rate(days)} for days in (7, 200, 400))
STDOPD = pl.DataFrame(
    {
        "secid": 108105,
        "date": DAY,
        "days": days,
        "forward_price": forward(days),
        "strike_price": forward(days),
    }
    | {"impl_volatility": 0.2, "cp_flag": "C"}
    for days in DAYS
)
FWDPRD = pl.DataFrame(
    {"secid": 108105, "date": DAY, "expiration": DAY + timedelta(days), "amsettlement": 0}
    | {"forwardprice": forward(days)}
    for days in (28, 35, 84, 98, 357, 371)
)


def assert_is_the_surface(loaded, forward_tolerance=1e-8):
    found = analyse(loaded.quotes)
    assert found.rates["days"].to_list() == DAYS
    assert found.rates["rate"].to_list() == approx([rate(days) for days in DAYS], abs=1e-6)
    assert found.rates["forward"].to_list() == approx([forward(days) for days in DAYS], rel=forward_tolerance)
    assert found.smiles["strike"].to_list() == approx(TIDY["strike"].to_list())
    assert found.smiles["volatility"].to_list() == approx(TIDY["implied_volatility"].to_list(), rel=1e-5)
    assert set(found.rates["source"]) == set(found.rates["settlement"]) == {"surface"}
    assert "volatility surface" in loaded.notes


def grid(corner="Tenor", heading="{:.0%}", cell="{:.2f}", scale=100, separator=","):
    rows = [[corner, *map(heading.format, MONEYNESS)]]
    for tenor, days in zip(TENORS, DAYS, strict=True):
        rows.append([tenor, *(cell.format(scale * volatility(days, each)) for each in MONEYNESS)])
    return [separator.join(row) for row in rows]


def transposed(lines):
    return [",".join(row) for row in zip(*(line.split(",") for line in lines), strict=True)]


@pytest.mark.parametrize(
    "frame",
    [
        TIDY,
        TIDY.reverse(),
        pl.concat([TIDY, TIDY[:3]]),
        TIDY.with_columns(pl.col("implied_volatility") * 100),
        TIDY.with_columns(pl.format("{}%", pl.col("rate") * 100)),
        TIDY.with_columns(pl.col("strike") / SPOT).rename({"strike": "moneyness"}),
        TIDY.with_columns(forward=pl.Series(forward(TIDY["days"].to_numpy()))).drop(
            "index_level", "dividend_yield"
        ),
    ],
    ids=["plain", "reversed", "repeats", "percent", "percent_signs", "moneyness", "forwards"],
)
def test_the_tidy_surface(tmp_path, frame):
    loaded = load(save(tmp_path, frame))
    assert_is_the_surface(loaded)
    assert loaded.quotes["expiry"][0] == date(2024, 3, 31)  # a Sunday


def test_a_negative_rate_and_a_narrow_smile_come_back_exactly(tmp_path):
    narrow = TIDY.with_columns(strike=5000 + (pl.col("strike") - 5000) / 10, rate=pl.col("rate") - 0.05)
    rates = analyse(load(save(tmp_path, narrow)).quotes).rates
    assert rates["rate"].to_list() == approx([-days / 36500 for days in DAYS], abs=1e-6)


@pytest.mark.parametrize(
    ("forwards", "tolerance"), [(STDOPD, 1e-8), (FWDPRD, 1e-5)], ids=["stdopd", "fwdprd"]
)
def test_optionmetrics_files_in_one_folder(tmp_path, forwards, tolerance):
    save(tmp_path, "nothing, of, use", "notes.txt")
    beside = save(tmp_path, forwards, "a.csv"), save(tmp_path, ZEROCD, "z.csv")
    loaded = load(save(tmp_path, VSURFD))
    assert_is_the_surface(loaded, tolerance)
    assert "taken from a.csv" in loaded.notes and "taken from z.csv" in loaded.notes
    assert all("serve the volatility surfaces" in load(path).notes for path in beside)


def test_optionmetrics_files_in_one_archive_with_yields_and_a_bond_holiday(tmp_path):
    tables = {
        "vsurfd": VSURFD.with_columns(close=SPOT),
        "zerocd": ZEROCD.with_columns(date=DAY - timedelta(1)),
        "idxdvd": pl.DataFrame({"secid": [108105, 102480], "date": DAY, "rate": [100 * YIELD, 0.7]}),
    }
    with zipfile.ZipFile(tmp_path / "day.zip", "w") as archive:
        for name, table in tables.items():
            archive.writestr(f"{name}.csv", table.write_csv())
    assert_is_the_surface(load(tmp_path / "day.zip"))


@pytest.mark.parametrize(
    "lines",
    [
        grid(),
        grid(corner="", heading="{}", cell="{:.4f}", scale=1),
        ["SPX Index implied volatility", "", *grid(cell="{:.2f}%"), "Source: a terminal"],
        [line.replace("100%", "ATM") for line in grid(corner="Tenor \\ Moneyness")],
        [line.replace(".", ",") for line in grid(separator=";")],
        [grid()[0], ",pct,pct,pct,pct,pct", grid()[1] + "%", *grid()[2:], "Total,60,60,60,60,60"],
        grid(corner="Expiry"),
        [
            "Expiry,Exp Date," + grid()[0].partition(",")[2],
            ",,4500,4750,5000,5250,5500",
            *(
                line.replace(",", f",{DAY + timedelta(days):%d %b %Y},", 1)
                for line, days in zip(grid()[1:], DAYS, strict=True)
            ),
        ],
        transposed(grid(corner="Moneyness")),
        transposed(grid(corner="")),
        [
            ",".join(f"{days}DAY_IMPVOL_{100 * each:.1f}%MNY_DF" for days in DAYS for each in MONEYNESS),
            ",".join(str(100 * sigma) for sigma in TIDY["implied_volatility"]),
        ],
    ],
    ids=[
        "plain",
        "decimals",
        "titles",
        "atm",
        "commas",
        "units",
        "tenors_called_expiry",
        "dates_under_strikes",
        "transposed",
        "blank_corner",
        "bloomberg_fields",
    ],
)
def test_a_grid_of_moneyness_by_tenor(tmp_path, lines):
    save(tmp_path, CARRY, "carry.csv")
    assert_is_the_surface(load(save(tmp_path, "\n".join(lines) + "\n", "spx_2024-03-01.csv")))


def test_a_workbook_with_a_grid_and_its_rates_takes_the_index_from_the_stored_closes(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "surface.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Tenor", *MONEYNESS])
        for row, (tenor, days) in enumerate(zip(TENORS, DAYS, strict=True), 1):
            sheet.write_row(row, 0, [tenor, *(volatility(days, each) for each in MONEYNESS)])
        CARRY.drop("index_level").write_excel(book)
    closes = pl.DataFrame({"trade_date": [DAY], "close": [SPOT]})
    assert_is_the_surface(load(tmp_path / "surface.xlsx", known_levels=closes, trade_date=DAY))


@pytest.mark.parametrize(
    ("surface", "beside", "message"),
    [
        (VSURFD, [], "line 2: on 2024-03-01 .* no rate and no forward at 30 days.*zerocd.*fwdprd"),
        (VSURFD, [ZEROCD], "no forward at 30 days. Add a column forward"),
        (VSURFD, [STDOPD, ZEROCD.with_columns(date=DAY + timedelta(3))], "no rate at 30 days"),
        (VSURFD, [STDOPD.with_columns(date=DAY - timedelta(1)), ZEROCD], "no forward at 30 days"),
        (VSURFD, [STDOPD, ZEROCD, ZEROCD.with_columns(rate=1.0)], "1.csv and 2.csv: different values"),
        (VSURFD.drop("impl_strike"), [], "Export it with impl_strike"),
        (VSURFD.with_columns(secid=101310), [], "another underlying"),
        (TIDY.drop("trade_date"), [], "Pass --trade-date"),
        (TIDY.with_columns(rate=5.0), [], 'line 2: rate "5.0" is over 30% a year. Write 5% as 0.05'),
        (TIDY.with_columns(pl.col("strike") * 1000), [], "different units"),
        (TIDY.with_columns(strike=5000), [], "line 3: .*strike 5000 at 30 days has two volatilities"),
        (TIDY.rename({"days": "tenor"}), [], 'tenor "30" is no tenor such as 30D'),
        (TIDY.write_csv().replace("0.2008", "0.2OO8"), [], 'line 4: volatility "0.2OO8" is not a number'),
        (TIDY.write_csv().replace("0.2008", "20.08"), [], "line 4: a volatility of 2008% is too high"),
        ("Tenor,10,25,50,75,90\n1M,25,22,20,19,18\n", [], "no known layout"),
    ],
)
def test_a_refusal_says_what_is_wrong_and_what_to_supply(tmp_path, surface, beside, message):
    for number, table in enumerate(beside):
        save(tmp_path, table, f"{number}.csv")
    with pytest.raises(UserError, match=message):
        load(save(tmp_path, surface))


def test_missing_volatilities_and_closed_days_are_left_out_and_counted(tmp_path):
    extra = [TIDY[:2].with_columns(days=pl.lit(10, pl.Int64), implied_volatility=-99.99)]
    extra.append(TIDY[:3].with_columns(trade_date=DAY + timedelta(1)))
    loaded = load(save(tmp_path, pl.concat([TIDY, *extra])))
    assert_is_the_surface(loaded)
    assert (
        "2 with no value" in loaded.notes and "3 dated on days when the exchange was closed" in loaded.notes
    )


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.data())
def test_any_spoiled_cell_gives_finite_quotes_or_a_clear_error(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("fuzz")
    files = [TIDY.write_csv(), "\n".join(grid()), VSURFD.write_csv()]
    files = [data.draw(st.sampled_from(files)), CARRY.write_csv()]
    tables = [[line.split(",") for line in text.splitlines()] for text in files]
    for _ in range(data.draw(st.integers(1, 4))):
        row = data.draw(st.sampled_from(data.draw(st.sampled_from(tables))))
        junk = st.sampled_from(
            ["", "0", "-1", "1e300", "1e-300", "inf", "%", "ATM", "99Y", "0M", "9999-12-31", "é"]
        )
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(junk)
    path, _ = (save(folder, "\n".join(map(",".join, rows)), f"{k}.csv") for k, rows in enumerate(tables))
    try:
        quotes = load(path, trade_date=DAY).quotes
    except UserError as error:
        assert ".csv" in str(error)
    else:
        assert quotes["mid"].is_finite().all() and not quotes["expiry"].has_nulls()


@pytest.mark.parametrize(("limit", "enough"), [("document_bytes", 750), ("quotes_per_day", 30)])
def test_the_limits_hold_for_a_surface(tmp_path, limit, enough):
    path = save(tmp_path, TIDY)
    assert load(path, limits={limit: enough}).n_quotes == 30
    with pytest.raises(UserError, match=limit):
        load(path, limits={limit: enough - 1})


def test_a_surface_far_from_the_stored_index_is_refused(tmp_path):
    closes = pl.DataFrame({"trade_date": [DAY - timedelta(3)], "close": [SPOT / 2]})
    with pytest.raises(UserError, match="stored at 2,500 around then"):
        load(save(tmp_path, TIDY), known_levels=closes)
