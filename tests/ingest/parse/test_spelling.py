"""A file as people and spreadsheets save it gives what the clean file gives."""

import io
import re
from datetime import date

import polars as pl
import pytest
import xlsxwriter
from polars.testing import assert_frame_equal

from sdf_core.errors import UserError
from tests.ingest.writers import WRITERS, chain, load, save, tidy


def continental(text):
    return text.replace(",", ";").replace(".", ",")


def each_line(change):
    return lambda text: "".join(f"{change(i, line)}\n" for i, line in enumerate(text.splitlines()))


def grouped(text, form):
    return re.sub(rf"(?<=[,;])(\d)(\d{{3}}{',' if ';' in text else '[.]'}\d+)", form, text)


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "western code page": lambda text: f"Données du marché\n{text}".encode("cp1252"),
    "cyrillic code page": lambda text: f"Котировки опционов на индекс\n{text}".encode("cp1251"),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "pipes": lambda text: text.replace(",", "|"),
    "decimal commas": continental,
    "separator line": lambda text: "sep=;\n" + continental(text),
    "thousands commas": lambda text: grouped(text, r'"\1,\2"'),
    "thousands points": lambda text: grouped(continental(text), r"\1.\2"),
    "thousands spaces": lambda text: grouped(continental(text), "\\1\u202f\\2"),
    "upper case": str.upper,
    "lower case": str.lower,
    "spaces": lambda text: text.replace(",", " , "),
    "quotes": each_line(lambda i, line: '"' + line.replace(",", '", "') + '"'),
    "titles": lambda text: f"Options, all expiries\n\nSource: a vendor,,\n{text}",
    "empty rows": each_line(lambda i, line: line + ["", "\n", "\n  ", "\n" + "," * 9][i % 4]),
    "comments": lambda text: f"# saved at noon\n{text}# the end\n",
    "pandas index": each_line(lambda i, line: f"{i - 1 if i else ''},{line}"),
    "row names from R": each_line(lambda i, line: f'"{i}",{line}' if i else line),
    "trailing separators": each_line(lambda i, line: f"{line}," if i else line),
    "remarks over two lines": each_line(lambda i, line: f'{line},"a, b\nc"' if i else f"{line},remark"),
    "header repeated": lambda text: text + text,
    "words in the header": lambda text: text.replace("trade_date", "Trade Date").replace("_", "-"),
    "respelled dates": lambda text: re.sub(r"(\d{4})-0?(\d+)-0?(\d+)", r"\3/\2/\1", text),
}


@pytest.mark.parametrize("block", [500, 1 << 20])
@pytest.mark.parametrize("name", SAVED)
def test_text_as_people_save_it(tmp_path, monkeypatch, name, block):
    monkeypatch.setattr("sdf_assets.ingest.formats.text.BLOCK_CHARACTERS", block)
    quotes = chain(size=40)
    path = save(tmp_path, SAVED[name](WRITERS["tidy_csv"].text(quotes)))
    assert_frame_equal(load(path).quotes, quotes, check_exact=True)


def test_a_cboe_table_saved_by_a_continental_spreadsheet(tmp_path):
    lines = WRITERS["cboe_table_2"].text(chain()).splitlines()
    padded = "".join(line + "," * (21 - line.count(",")) + "\n" for line in lines)
    assert_frame_equal(load(save(tmp_path, continental(padded))).quotes, chain())


def test_a_number_that_could_be_read_two_ways_is_asked_about(tmp_path):
    path = save(tmp_path, "date;expiry;type;strike;mid\n2022-05-18;2022-06-17;C;4.000;12\n")
    with pytest.raises(UserError, match=r'line 2: strike "4\.000" could be a fraction or thousands'):
        load(path)
    assert load(path, decimal_mark=",").quotes["strike"].item() == 4000
    assert load(path, decimal_mark=".").quotes["strike"].item() == 4


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("strike", "4,2OO", 'strike "4,2OO" is not a number'),
        ("strike", "42,00", 'strike "42,00" is not a number'),
        ("strike", "0", 'strike "0" is not positive'),
        ("strike", "", "strike is missing"),
        ("bid", "-1.5", 'bid "-1.5" is negative'),
        ("ask", "inf", 'ask "inf" is not a finite number'),
        ("ask", "#DIV/0!", 'ask "#DIV/0!" is not a number'),
        ("option_type", "X", 'option type "X" is neither a call nor a put'),
        ("settlement", "12.5", 'settlement "12.5" is neither AM nor PM'),
        ("volume", "\x1b[2J", 'volume "?[2J" is not a number'),
    ],
)
def test_a_bad_cell_is_named_with_its_line(tmp_path, monkeypatch, column, value, message):
    monkeypatch.setattr("sdf_assets.ingest.formats.text.BLOCK_CHARACTERS", 1000)
    table = tidy(chain()).cast(pl.String)
    table[49, column] = value
    text = "A title\n\n" + table.write_csv().replace("\n", "\n\n", 2)
    with pytest.raises(UserError, match=re.escape(f"spx_may.csv, line 55: {message}.")):
        load(save(tmp_path, text, "spx_may.csv"))


@pytest.mark.parametrize("blank", ["", " ", "NA", "nan", "#N/A", ".", "-99.99"])
def test_a_blank_bid_is_no_bid_and_a_blank_volume_none_traded(tmp_path, blank):
    table = tidy(chain()).cast(pl.String)
    table[0, "bid"] = table[0, "volume"] = table[1, "bid"] = table[1, "ask"] = blank
    loaded = load(save(tmp_path, table))
    assert loaded.quotes.select("bid", "ask", "volume").row(0) == (0, chain()["ask"][0], 0)
    assert "1 with no price" in loaded.notes


def workbook(table, first_row=0, first_column=0):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "d/m/yy"}) as book:
        book.add_worksheet("About").write_row(0, 0, ["Prepared", "for the desk"])
        sheet = book.add_worksheet("Quotes")
        for row, cells in enumerate([table.columns, *table.rows()], first_row):
            sheet.write_row(row, first_column, cells)
    return content.getvalue()


@pytest.mark.parametrize("corner", [(0, 0), (3, 2)])
def test_a_workbook_with_the_table_on_a_later_sheet(tmp_path, corner):
    loaded = load(save(tmp_path, workbook(tidy(chain()), *corner), "book.xlsx"))
    assert_frame_equal(loaded.quotes, chain())
    assert 'sheet "About"' in loaded.notes


@pytest.mark.parametrize("corner", [(0, 0), (3, 2)])
def test_a_bad_cell_of_a_workbook_is_named_with_its_sheet_and_row(tmp_path, corner):
    table = tidy(chain())
    table[9, "strike"] = -5
    with pytest.raises(
        UserError, match=f'book.xlsx, sheet "Quotes", row {11 + corner[0]}: strike "-5" is neg'
    ):
        load(save(tmp_path, workbook(table, *corner), "book.xlsx"))


def test_an_error_cell_of_a_workbook_is_not_a_blank(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([["date", "close"], ["2022-05-18", 4000], ["2022-05-19"]], 2):
            sheet.write_row(row, 1, cells)
        sheet.write_formula(4, 2, "=1/0", None, "#DIV/0!")
    with pytest.raises(UserError, match="row 5: a cell holds an error"):
        load(tmp_path / "book.xlsx")


def test_a_cboe_table_with_remarks_and_its_columns_reversed(tmp_path):
    lines = WRITERS["cboe_table_3"].text(chain()).splitlines()
    table = [",".join(line.split(",")[::-1]) for line in lines[3:]]
    text = "\n".join(["Checked 2019-05-07", *lines[:3], "# Exported: 2017-04-21", *table])
    assert_frame_equal(load(save(tmp_path, text)).quotes, chain())


def test_codes_that_a_spreadsheet_formatted_as_numbers(tmp_path):
    text = "secid;date;exdate;cp_flag;strike_price;best_bid;best_offer;am_settlement\n"
    text += "1,08105E+05;20.220.518;20.220.617;C;4.000.000;1,5;2,5;0,00\n"
    assert load(save(tmp_path, text)).quotes.row(0)[1:7] == (date(2022, 6, 17), "PM", 4000, "C", 1.5, 2.5)
