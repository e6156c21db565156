"""What lets a table of any source be read: stray lines, mappings, supplied dates, and skipped rows."""

import csv
import io
import json
import tomllib
from datetime import date

import polars as pl
import pytest
import xlsxwriter

from sdf_assets.ingest.parse.file_names import expiry_in
from sdf_core.errors import UserError
from tests.ingest.formats.test_containers import zipped
from tests.ingest.known_chain import DAY, EXPIRIES, assert_prices, known_chain, plain
from tests.ingest.writers import WRITERS, load, save


def with_line(line, at):
    lines = plain().write_csv().splitlines()
    lines.insert(len(lines) if at == "end" else at, line)
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("line", "at"),
    [
        ("date,date,C/P,points,USD,USD", 1),
        ("April 2024", 83),
        ("2024-04-05", 83),
        ("Expiry 5 April,,,,,", 83),
        (",,Puts,,,", 83),
        ("Subtotal,,,,10.5,11.5", 83),
        ("Total,,,1230000,10.5,11.5", "end"),
        (",,,1230000,10.5,11.5", "end"),
        ("Total,246", "end"),
        ("Source: an exchange, as of 1 March 2024", "end"),
        ("No warranty, express, implied, or otherwise, is given, to anyone, at all", "end"),
        ("-----", "end"),
        ("2024-03-01,2024-03-15,FUT,0,5010,5011", 1),
        ("2024-03-01,2024-03-15,,,5010,5011", 1),
    ],
)
def test_a_line_that_holds_no_option_is_left_out_and_counted(tmp_path, line, at):
    loaded = load(save(tmp_path, with_line(line, at)))
    assert_prices(loaded)
    assert loaded.notes.startswith("Left out: 1 of futures" if "5010" in line else "Left out: 1 with no data")


@pytest.mark.parametrize(
    ("line", "at", "cause"),
    [
        ("2024-03-0", "end", "cut short"),
        ("2024-03-01,2024-03-22,C", 9, "cut short"),
        ("2024-03-01;2024-03-22;C;3000;1;2", 9, "cut short"),
        ("2024-03-01,2024-03-22,C,3,000,1,2", 9, "quotation marks"),
        ("2024-03-01,2024-03-22,C,,1,2", 9, "strike is missing"),
        ("2024-03-01,2024-03-22,,3000,1,2", 9, "option type is missing"),
        ("2024-03-01,2024-03-22,C,3OOO,l,Z", 9, "not a number"),
        ("2024-03-01,2024-03-22,K,3OOO,l,Z", 9, "neither a call nor a put"),
        ("2024-02-31,2024-03-22,C,3000,1,2", 9, "not a date"),
    ],
)
def test_a_malformed_row_refuses_its_file_unless_it_is_skipped(tmp_path, line, at, cause):
    path, number = save(tmp_path, with_line(line, at)), 248 if at == "end" else at + 1
    with pytest.raises(UserError, match=f"line {number}: .*{cause}.*--skip-bad-rows"):
        load(path)
    loaded = load(path, skip_bad_rows=True)
    assert_prices(loaded)
    assert (
        f"Left out: 1 malformed, as --skip-bad-rows allows. Skipped quotes.csv, line {number}: "
        in loaded.notes
    )


def test_skipped_rows_are_all_listed_and_nothing_is_counted_twice(tmp_path):
    table = plain().with_columns(ticker=pl.lit("SPX"))
    table[0, "ticker"] = "SPY"
    table[1, "bid"] = table[3, "bid"] = "x"
    table[2, "option_type"] = "K"
    loaded = load(save(tmp_path, table), skip_bad_rows=True)
    assert_prices(loaded, known_chain()[4:])
    assert "1 of another underlying" in loaded.notes
    assert (
        'line 3: bid "x" is not a number. Likewise line 5. Skipped quotes.csv, line 4: option' in loaded.notes
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,expiry,type,strike,mid\n01/03/2023,05/04/2023,C,4000,1\n", "--date-order"),
        (with_line('"2024-03-01,2024-03-22,C,3000,1,2', 9), "quotation mark is never closed"),
        ("date,expiry,type,strike,mid\n2023-03-01,2023-04-05,C,x,1\n", 'nothing usable.*strike "x"'),
    ],
    ids=["ambiguous", "unclosed", "all bad"],
)
def test_a_fault_of_the_whole_file_is_not_skipped(tmp_path, text, cause):
    with pytest.raises(UserError, match=cause):
        load(save(tmp_path, text), skip_bad_rows=True)


def test_the_lines_set_aside_are_limited(tmp_path, monkeypatch):
    monkeypatch.setattr("sdf_assets.ingest.formats.remarks.MOST_SET_ASIDE", 5)
    with pytest.raises(UserError, match="more than 5 of its lines"):
        load(save(tmp_path, with_line("a remark\n" * 6, 9)))


@pytest.mark.parametrize("name", ["bloomberg_omon", "thinkorswim", "barchart_stacked"])
def test_titles_and_footers_in_a_workbook(tmp_path, name):
    rows = csv.reader(WRITERS[name].text(known_chain()).splitlines())
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    assert_prices(load(save(tmp_path, content.getvalue(), "book.xlsx")))


@pytest.mark.parametrize(
    "rule", [{"keep_rows": {"session": "Day"}}, {"drop_rows": {"Session": ["night", 3]}}]
)
def test_a_mapping_filters_rows(tmp_path, rule):
    others = [plain().with_columns(bid=pl.lit("x"), Session=pl.lit(name)) for name in ("NIGHT", "3")]
    path = save(tmp_path, pl.concat([plain().with_columns(Session=pl.lit("day")), *others]))
    loaded = load(path, mappings=[{"bid": "bid", "ask": "ask", **rule}])
    assert_prices(loaded)
    assert f"492 by {next(iter(rule))}" in loaded.notes


def test_a_mapping_tells_two_columns_of_one_name_apart(tmp_path):
    path = save(tmp_path, plain().select(pl.col("bid").str.replace("$", "1").alias("BID"), pl.all()))
    with pytest.raises(UserError, match=r'two columns are called "BID".*"BID\.1"'):
        load(path)
    assert_prices(load(path, mappings=[{"bid": "BID.1", "ask": "ask"}]))
    assert "the first was read" in load(path, mappings=[{"bid": "BID", "ask": "ask"}]).notes


def test_a_mapping_reaches_into_objects_and_keys(tmp_path):
    expiries = {}
    for _, expiry, side, strike, bid, ask in plain().rows():
        record = {"terms": {"side": side, "k": strike}, "book": {"top": {"b": bid, "a": ask}}}
        expiries.setdefault(expiry, []).append(record)
    path = save(tmp_path, json.dumps({"meta": {"when": {"day": str(DAY)}}, "chain": expiries}))
    mapping = {
        "trade_date": "meta.when.day",
        "expiry": "key",
        "option_type": "terms.side",
        "strike": "terms.k",
    }
    assert_prices(load(path, mappings=[mapping | {"bid": "book.top.b", "ask": "book.top.a"}]))


def test_a_mapping_reads_records_that_are_keyed_by_symbol(tmp_path):
    records = json.loads(WRITERS["alpha_vantage"].text(known_chain()))["data"]
    snapshots = {
        r["contractID"]: {"quote": {"bp": r["bid"], "ap": r["ask"], "t": r["date"]}} for r in records
    }
    mapping = {"symbol": "key", "trade_date": "quote.t", "bid": "quote.bp", "ask": "quote.ap"}
    assert_prices(load(save(tmp_path, json.dumps({"snapshots": snapshots})), mappings=[mapping]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[{"a":' * 2000 + "1" + "}]" * 2000, "nested too deeply"),
        ("[" + "{}," * 20_000 + "{}]", "too many values"),
        ('[{"a": "' + "x" * 180_000 + '😀"}' + ",{}" * 5000 + "]", "too many values"),
        (json.dumps([{f"k{i}": 1 for i in range(10_001)}]), "more than 10,000 different keys"),
    ],
    ids=["deep", "dense", "four_byte_characters", "wide"],
)
def test_json_that_would_take_too_much_memory(tmp_path, text, cause):
    with pytest.raises(UserError, match=cause):
        load(save(tmp_path, text), limits={"document_bytes": 210_000})


@pytest.mark.parametrize(
    "name",
    ["spx_2024-03-01.csv", "20240301.csv", "01MAR2024", "01.03.2024.csv", "2024-03-22_as_of_2024_03_01"],
)
def test_a_date_in_the_name_serves_a_file_that_states_none(tmp_path, name):
    path = save(tmp_path, plain().drop("trade_date"), name)
    loaded = load(path)
    assert_prices(loaded)
    assert "2024-03-01 was taken from the file's name" in loaded.notes
    assert load(path, trade_date=date(2024, 3, 4)).days == [date(2024, 3, 4)]


def test_content_comes_before_the_name_and_a_members_name_before_its_archives(tmp_path):
    assert_prices(load(save(tmp_path, plain(), "2024-02-01_exp_2024-06-21.csv"), expiry=date(2024, 7, 19)))
    members = {"2024-03-01.csv": plain().drop("trade_date").write_csv()}
    assert_prices(load(save(tmp_path, zipped(members), "2024-02-01.zip")))


@pytest.mark.parametrize(
    "name", ["calls_2024-03-22.csv", "01-03-2024.csv", "2024-02-28_2024-03-01", "exp_20240301"]
)
def test_a_name_that_leaves_the_date_open_is_not_guessed_from(tmp_path, name):
    with pytest.raises(UserError, match="--trade-date"):
        load(save(tmp_path, plain(known_chain(EXPIRIES[:1])).drop("trade_date"), name))


@pytest.mark.parametrize(
    "name", ["exp-2024-04-05_2024-03-01", "Expiry 05Apr2024", "es-exp-04_05_24-03-01-2024"]
)
def test_an_expiry_in_a_name(name):
    assert expiry_in(name, "mdy") == date(2024, 4, 5)


def proposal_for(path):
    with pytest.raises(UserError, match="`sdfmon inspect` proposes one") as refusal:
        load(path)
    return refusal.value.proposal and tomllib.loads(refusal.value.proposal)["input"]["mappings"]


def renamed(names):
    return plain().rename(dict(zip(plain().columns, names.split(","), strict=True)))


@pytest.mark.parametrize(
    "table",
    [
        lambda: renamed("Pricing Day,Maturity,Kind,K,Px Bid,Px Offer").with_columns(BidSize=7),
        lambda: renamed('Tag,Verfall,Art,Basispreis,Geld "Kurs",Brief').with_columns(
            pl.col("Art").replace({"C": "Kauf", "P": "Verkauf"})
        ),
        lambda: renamed("a,b,c,d,e,f").with_row_index("n", 1).select("n", "f", "e", "d", "c", "b", "a"),
        lambda: (
            WRITERS["tidy_wide"].text(known_chain()).replace("call_", "Call Px ").replace("put_", "Put Px ")
        ),
        lambda: (
            WRITERS["tidy_side_by_side"].text(known_chain()).replace("BID", "Geld").replace("ASK", "Brief")
        ),
        lambda: WRITERS["polygon"].text(known_chain()).replace("details", "terms"),
    ],
    ids=["English", "German", "no names", "one row a strike", "twin names", "nested JSON"],
)
def test_the_proposed_mapping_reads_the_table(tmp_path, table):
    path = save(tmp_path, table())
    assert_prices(load(path, mappings=proposal_for(path)))


def test_a_proposal_for_closes_and_none_for_other_tables(tmp_path):
    path = save(tmp_path, "Datum;Hoch;Schluss\n03.07.2023;4.200,5;4.100,25\n05.07.2023;4.200,5;4.090,50\n")
    assert proposal_for(path) == [{"trade_date": "Datum", "close": "Schluss"}]
    assert proposal_for(save(tmp_path, "name,age\nAda,36\n")) is None
