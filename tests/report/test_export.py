import csv
import json
import zipfile
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal, assert_series_equal

from sdf_assets.cli import reporting
from sdf_assets.tables.catalog import TABLES
from sdf_assets.tables.views import BULK_VIEWS
from sdf_core.columns import QUOTE_KEY
from sdf_core.errors import UserError
from tests.report.warehouses import add_chain

READERS = {".csv": pl.read_csv, ".parquet": pl.read_parquet, ".xlsx": pl.read_excel}
FORMULAS = ["=1+1", "{=SUM(1)}", "+1", "-1", "@A1", "\t=1", " =1", "https://example.org", "007"]


def exported(home, table, path, **period):
    reporting.export(table, path, home=home, **period)
    return READERS[path.suffix](path)


@pytest.fixture
def chains(db):
    for day, name in enumerate(FORMULAS, start=1):
        add_chain(db, date(2024, 1, day), name)


@pytest.mark.parametrize("table", ["quotes", "screened_quotes"])
def test_quotes_come_out_whole_and_in_order_across_months(history, tmp_path, table):
    with history.warehouse.reading(bulk=True) as db:
        last = db.value("SELECT min(trade_date) + 70 FROM chains")
        stored = db.query(f"FROM {table} WHERE trade_date <= ?", [last])
    expected = stored.cast({"settlement": pl.String, "option_type": pl.String}).sort(QUOTE_KEY)
    assert_frame_equal(
        exported(history, table, tmp_path / "q.parquet", last=last), expected, check_exact=True
    )


@pytest.mark.parametrize("suffix", READERS)
def test_numbers_lists_and_missing_values_survive(history, tmp_path, suffix):
    with history.warehouse.reading() as db:
        first = db.value("SELECT CAST(max(fit_date) - INTERVAL 12 MONTHS AS DATE) FROM sdf_fits")
        fits = db.query("FROM sdf_fits WHERE fit_date >= ? ORDER BY fit_date, signal, horizon_days", [first])
    rows = exported(history, "sdf_fits", tmp_path / "new folder" / f"fits{suffix}", first=first)
    assert rows.columns == fits.columns
    assert list(map(str, rows["fit_date"])) == list(map(str, fits["fit_date"]))
    assert_series_equal(rows["a4"], fits["a4"], check_exact=suffix != ".xlsx", rel_tol=1e-15, abs_tol=0)
    covariance = rows["covariance"].drop_nulls().to_list()[0]
    assert (covariance if suffix == ".parquet" else json.loads(covariance)) == list(
        fits["covariance"].drop_nulls()[0]
    )


@pytest.mark.parametrize("suffix", READERS)
def test_every_empty_table_still_has_its_columns(home, db, tmp_path, suffix):
    for name in [*TABLES, *BULK_VIEWS]:
        assert exported(home, name, tmp_path / f"{name}{suffix}").columns == db.query(f"FROM {name}").columns


def test_text_is_no_formula_or_link_in_a_workbook(home, chains, tmp_path):
    exported(home, "chains", tmp_path / "chains.xlsx")
    sheet = zipfile.ZipFile(tmp_path / "chains.xlsx").read("xl/worksheets/sheet1.xml").decode()
    assert all(f">{text}</t>" in sheet for text in FORMULAS)
    assert "<f" not in sheet
    assert "hyperlink" not in sheet


def test_text_that_a_spreadsheet_would_run_is_defused_in_csv_and_exact_in_parquet(home, chains, tmp_path):
    exported(home, "chains", tmp_path / "chains.csv")
    with (tmp_path / "chains.csv").open(newline="") as file:
        cells = [row["source_files"] for row in csv.DictReader(file)]
    assert cells == [
        "'=1+1",
        "{=SUM(1)}",
        "'+1",
        "'-1",
        "'@A1",
        "'\t=1",
        "' =1",
        "https://example.org",
        "007",
    ]
    assert exported(home, "chains", tmp_path / "chains.parquet")["source_files"].to_list() == FORMULAS


def test_what_a_sheet_cannot_hold_is_refused_and_the_old_file_kept(home, db, tmp_path):
    path = tmp_path / "out" / "chains.xlsx"
    path.parent.mkdir()
    path.write_text("old")
    add_chain(db, date(2024, 1, 1), "x" * 32_768)
    with pytest.raises(UserError, match="longer than a cell's 32,767"):
        reporting.export("chains", path, home=home)
    db.execute("INSERT INTO chains SELECT '2024-01-02', 1, 1, false, '', false FROM range(1048575)")
    with pytest.raises(UserError, match="1,048,576 rows, and a sheet holds 1,048,575"):
        reporting.export("chains", path, home=home)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("table", "name", "period", "message"),
    [
        ("chains; DROP TABLE chains", "x.csv", {}, "There is no table .* equity_premia"),
        ("chains", "x.txt", {}, r"must end in one of \.csv"),
        ("files", "x.csv", {"first": date(2024, 1, 1)}, "leave out --from"),
        ("chains", "x.csv", {"first": date(2024, 1, 2), "last": date(2024, 1, 1)}, "is after --to"),
    ],
)
def test_mistakes_are_refused(home, db, tmp_path, table, name, period, message):
    with pytest.raises(UserError, match=message):
        reporting.export(table, tmp_path / name, home=home, **period)
